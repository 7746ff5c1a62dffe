// The card that shows the selected camera's name and picture.

const THUMBNAIL_SIDE = 240;

function loadImage(source) {
  return new Promise((resolve) => {
    Object.assign(new Image(), { onload: (event) => resolve(event.target), onerror: () => resolve(null), src: source });
  });
}

// The frame's thumbnail, or else its file, or else the thumbnail of the nearest frame that has one.
async function pictureOf({ thumbnails, files }, frame) {
  const own = files[frame] && await loadImage(`./${files[frame].split("/").map(encodeURIComponent).join("/")}`);
  if (own) return { image: own, shown: frame };
  const [shown] = Object.keys(thumbnails).map(Number).sort((a, b) => Math.abs(a - frame) - Math.abs(b - frame));
  return { image: shown === undefined ? null : await loadImage(`data:image/jpeg;base64,${thumbnails[shown]}`), shown };
}

// `frameOfPose` has the place in `frames` of each of the viewer's poses.
function followSelection(viewer, frames, frameOfPose, pictures) {
  const [card, canvas, name, note, slider] = ["selected", "thumbnail", "selected-name", "selected-note", "choose-camera"].map((id) => document.getElementById(id));
  const nameOf = (frame) => frames[frame].name ?? `time ${frames[frame].time}`;
  slider.max = viewer.poses.length - 1;
  slider.addEventListener("input", () => viewer.select(Number(slider.value)));
  viewer.onSelect = async (pose) => {
    slider.value = pose;
    card.hidden = pose < 0;
    if (pose < 0) return;
    const frame = frameOfPose[pose];
    const { image, shown } = await pictureOf(pictures, frame);
    if (viewer.selected !== pose) return;
    name.textContent = nameOf(frame);
    note.textContent = image && shown !== frame ? `with the picture of ${nameOf(shown)}` : "";
    canvas.hidden = !image;
    if (!image) return;
    const scale = THUMBNAIL_SIDE / Math.max(image.width, image.height);
    [canvas.width, canvas.height] = [scale * image.width, scale * image.height];
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  };
}
