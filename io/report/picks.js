// Points that are picked in the view, as the lines of a file for `align --picks`.

const POINTS_OF_PICK = { distance: 2, floor: 3, origin: 1, direction: 2 };

function followPicks(viewer) {
  const [text, hint, metres, save] = ["picks", "pick-hint", "pick-metres", "save-picks"].map((id) => document.getElementById(id));
  const begin = (kind) => {
    const points = (viewer.picked = []);
    const ask = () => (hint.textContent = `Click point ${points.length + 1} of ${POINTS_OF_PICK[kind]} in the view.`);
    ask();
    viewer.onPick = (point) => {
      points.push(point);
      viewer.redraw();
      if (points.length < POINTS_OF_PICK[kind]) return ask();
      const words = [kind, ...points.flat().map((value) => Number(value.toPrecision(7))), ...(kind === "distance" ? [metres.value] : [])];
      // There is only one origin, and one direction.
      const kept = text.value.split("\n").filter((line) => line && !(["origin", "direction"].includes(kind) && line.startsWith(kind)));
      text.value = [...kept, words.join(" "), ""].join("\n");
      hint.textContent = "";
      viewer.onPick = null;
    };
  };
  for (const button of document.querySelectorAll("[data-pick]")) button.addEventListener("click", () => begin(button.dataset.pick));
  save.addEventListener("click", () => (save.href = `data:text/plain,${encodeURIComponent(text.value)}`));
}
