// Fills the page from the embedded summary.

const { summary, scene, pictures } = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const { counts, errors, frames } = summary;
const world = summary.models?.[0]?.world ?? {};

function cameraFacts() {
  const { camera, cameras = [camera], shutter } = summary;
  const used = [...new Set(frames.filter((frame) => frame.fate === "registered").map((frame) => cameras[frame.camera ?? 0]))];
  const focals = used.map((one) => one.fx);
  const [low, high] = [Math.min(...focals), Math.max(...focals)];
  const sigma = camera.sigma?.fx > 0 ? ` ± ${short(camera.sigma.fx)}` : "";
  const focal = high > low ? `${low.toFixed(1)} to ${high.toFixed(1)}` : camera.fx.toFixed(1) + sigma;
  const facts = camera.lens === "pinhole" ? [] : [["Lens", camera.lens]];
  if (camera.lens !== "equirectangular") facts.push(["Focal length", `${focal} px${camera.estimated ? ", estimated" : ""}`]);
  if (shutter?.kind === "rolling") {
    facts.push(["Rolling shutter", shutter.unit === "seconds" ? `${short(1e3 * shutter.readout)} ms` : `${short(shutter.readout)} frames`]);
  }
  return facts;
}

function worldFacts() {
  const facts = [];
  if (counts.coasted) facts.push(["From the IMU alone", `${counts.coasted} frames`]);
  if (world.in_metres && viewer.path.length) {
    const length = viewer.path.reduce((sum, step) => sum + distanceBetween(...step), 0);
    facts.push(["Path", `${short(length)} m ± ${short(100 * world.scale_sigma)} %`]);
  }
  const { point_sigma: point, height_sigma: height } = summary.models?.[0] ?? {};
  if (world.in_metres && point) facts.push(["Points", `± ${short(point)} m`]);
  if (world.in_metres && height) facts.push(["Heights", `± ${short(height)} m`]);
  if (world.upright) facts.push(["Upright", `± ${short(world.up_sigma_deg)}°`]);
  if (world.georeferenced) {
    const { origin } = summary.georeference;
    const { fixes, residuals } = summary.gps ?? {};
    facts.push(["Origin", `${origin.latitude.toFixed(6)}, ${origin.longitude.toFixed(6)}`]);
    if (fixes) facts.push(["Median GPS residual", `${short(residuals.median)} m`]);
  }
  return facts;
}

function showFacts() {
  byId("title").textContent = `ekfsfm ${summary.command}: ${summary.input}`;
  const facts = [
    ["Frames with a pose", `${counts.registered} of ${counts.frames}`],
    ["Points", (summary.dense?.points ?? scene.total_points).toLocaleString("en")],
    ...(summary.dense?.triangles ? [["Triangles in mesh.glb", summary.dense.triangles.toLocaleString("en")]] : []),
    ...cameraFacts(),
    ...worldFacts(),
    ["Time", `${short(summary.seconds.total)} s`],
  ];
  if (errors) facts.push(["Position RMSE", short(errors.position_rmse)]);
  const hasRotationErrors = errors && errors.rotation_rmse_deg !== null;
  if (hasRotationErrors) facts.push(["Rotation RMSE", `${short(errors.rotation_rmse_deg)}°`]);
  for (const [name, value] of facts) {
    const fact = append(byId("facts"), "div");
    append(fact, "dt", name);
    append(fact, "dd", value);
  }
  for (const warning of summary.warnings) append(byId("warnings"), "li", warning);
}

function showScene() {
  const viewer = new Viewer(byId("scene"), scene, world, summary.settings?.order !== "found");
  viewer.isDense = Boolean(summary.dense);
  const drawn = viewer.positions.length / 3;
  const [kind, total] = summary.dense ? ["dense cloud", summary.dense.points] : ["points", scene.total_points];
  byId("points-label").textContent = drawn < total ? `${kind} (thinned to ${drawn.toLocaleString("en")})` : kind;
  byId("ellipsoid-label").textContent = `1σ ellipsoids × ${viewer.magnification}`;
  byId("grid-label").hidden = !viewer.gridStep;
  byId("grid-step").textContent = `${viewer.gridStep} m grid${world.georeferenced ? ", arrow north" : ""}`;
  byId("truth-label").hidden = !viewer.truePoses.length;
  for (const layer of Object.keys(viewer.shown)) {
    byId(`show-${layer}`).addEventListener("change", (event) => {
      viewer.shown[layer] = event.target.checked;
      viewer.redraw();
    });
  }
  byId("reset").addEventListener("click", () => viewer.moveTo(viewer.firstView));
  byId("show-all").hidden = viewer.firstView === viewer.wholeView;
  byId("show-all").addEventListener("click", () => viewer.moveTo(viewer.wholeView));
  const frameOfPose = frames.flatMap((frame, i) => ["registered", "coasted"].includes(frame.fate) && !frame.model ? [i] : []);
  followSelection(viewer, frames, frameOfPose, pictures);
  return viewer;
}

function showPlots() {
  const column = (rows, key, factor = 1) => rows.map((row) => ({ time: row.time, name: row.name, value: row[key] * factor }));
  const posed = frames.filter((frame) => !frame.model);
  const measured = errors ? errors.frames : [];
  plot(byId("plots"), world.in_metres && !errors ? "Position, metres" : "Position", [
    { label: "error", style: "estimate", points: column(measured, "position") },
    { label: "predicted σ", style: "sigma", points: column(posed, "position_sigma", errors ? errors.scale : 1) },
  ]);
  plot(byId("plots"), "Rotation, degrees", [
    { label: "error", style: "estimate", points: column(measured.filter((frame) => frame.rotation_deg !== null), "rotation_deg") },
    { label: "predicted σ", style: "sigma", points: column(posed, "rotation_sigma_deg") },
  ]);
  plot(byId("plots"), "Inliers", [{ style: "truth", points: column(frames, "inliers") }]);
}

function showSurvey() {
  const { survey } = summary;
  if (!survey) return;
  byId("survey").hidden = false;
  const addRow = (tag, cells) => {
    const row = append(byId("control-points"), "tr");
    for (const cell of cells) append(row, tag, cell);
  };
  const metres = (value) => (Number.isFinite(value) ? value.toFixed(3) : "");
  for (const kind of ["control", "check"].filter((one) => survey[one])) {
    addRow("th", [`${kind === "control" ? "Control" : "Check"} point`, "East", "North", "Horizontal", "Vertical", "Marks", "Pixels", ""]);
    for (const point of survey.points.filter((one) => one.check === (kind === "check"))) {
      const [east, north, up] = point.residual ?? [];
      const remarks = [point.problem && `left out: ${point.problem}`, point.wrong_marks.length && `wrong in ${point.wrong_marks.join(", ")}`];
      addRow("td", [point.name, ...[east, north, Math.hypot(east, north), up].map(metres), point.marks, point.error?.toFixed(2), remarks.filter(Boolean).join("; ")]);
    }
    addRow("td", [`RMSE of ${survey[kind].points}`, "", "", metres(survey[kind].horizontal_rmse), metres(survey[kind].vertical_rmse)]);
    byId("control-points").lastChild.className = "total";
  }
}

function showTables() {
  const stages = Object.entries(summary.seconds).filter(([name]) => name !== "total");
  const longest = Math.max(...stages.map(([, seconds]) => seconds));
  for (const [name, seconds] of stages) {
    const row = append(byId("stages"), "tr");
    append(row, "td", name.replaceAll("_", " "));
    append(row, "td", `${seconds.toFixed(3)} s`);
    append(append(row, "td"), "div", "", { class: "bar" }).style.width = `${300 * seconds / longest}px`;
  }
  const skipped = frames.filter((frame) => frame.reason);
  byId("skipped-title").textContent = skipped.length ? `Frames without a pose: ${skipped.length}` : "No frame was skipped";
  for (const frame of skipped) {
    const row = append(byId("skipped"), "tr");
    append(row, "td", frame.name ?? frame.time);
    append(row, "td", frame.reason);
  }
}

const viewer = showScene();
showFacts();
followPicks(viewer);
showSurvey();
showPlots();
showTables();
viewer.draw();
document.body.dataset.ready = "true";
