// The 3D view. Points are drawn into a depth-buffered image, which needs no WebGL.

const add = (a, b) => a.map((value, i) => value + b[i]);
const times = (a, factor) => a.map((value) => value * factor);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
const unit = (a) => times(a, 1 / (Math.hypot(...a) || 1));
const quantile = (values, fraction) => Float64Array.from(values).sort()[Math.floor(fraction * (values.length - 1))] || 0;
const decodeBytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const decodeFloats = (text) => new Float32Array(decodeBytes(text).buffer);

// Splits floats into records of `count` vectors each.
function vectorRecords(floats, count) {
  const vector = (at) => Array.from(floats.subarray(at, at + 3));
  return Array.from({ length: floats.length / (3 * count) }, (_, i) =>
    Array.from({ length: count }, (__, k) => vector(3 * (count * i + k))));
}

const combine = (origin, axes, weights) => axes.reduce((sum, axis, i) => add(sum, times(axis, weights[i])), origin);

const distanceBetween = (a, b) => Math.hypot(...add(a, times(b, -1)));

// Pairs of neighbours in the capture, but for jumps: steps far longer than those around them.
function stepsOfPath(centres) {
  const lengths = centres.slice(1).map((centre, i) => distanceBetween(centres[i], centre));
  const usual = (from, to) => quantile(lengths.slice(Math.max(0, from), to), 0.5);
  // A camera that speeds up or stops has steps as long on one side.
  const isJump = (i) => lengths.length > 2 && lengths[i] > 3 * Math.max(usual(i - 5, i), usual(i + 1, i + 6));
  return lengths.flatMap((_, i) => isJump(i) ? [] : [[centres[i], centres[i + 1]]]);
}

class Viewer {
  // Frames that came in no order have no path.
  constructor(canvas, scene, world, isInOrder) {
    this.world = world;
    this.canvas = canvas;
    this.positions = decodeFloats(scene.positions);
    this.colours = decodeBytes(scene.colours);
    // Three axes, the centre, and the frustum's four corners in those axes.
    this.poses = vectorRecords(decodeFloats(scene.poses), 8);
    this.truePoses = vectorRecords(decodeFloats(scene.true_poses), 8);
    this.ellipsoids = vectorRecords(decodeFloats(scene.ellipsoids), 3);
    [this.path, this.truePath] = [this.poses, this.truePoses].map((poses) => isInOrder ? stepsOfPath(poses.map((pose) => pose[3])) : []);
    this.selected = -1;
    this.picked = [];
    this.shown = { points: true, cameras: true, truth: true, ellipsoids: true, grid: true };
    this.measure();
    this.moveTo(this.firstView);
    this.listen();
  }

  // Finds a middle, a size and an upright that stray points do not disturb.
  measure() {
    const stride = 3 * Math.ceil(this.positions.length / 6000);
    const sample = [];
    for (let i = 0; i < this.positions.length; i += stride) sample.push(Array.from(this.positions.subarray(i, i + 3)));
    const centres = this.poses.map((pose) => pose[3]);
    const bounds = (points, cut) => [cut, 1 - cut].map((f) => [0, 1, 2].map((k) => quantile(points.map((p) => p[k]), f)));
    const subject = sample.length ? bounds(sample, 0.05) : [];
    const [low, high] = bounds([...subject, ...bounds(centres, 0)], 0);
    this.middle = times(add(low, high), 0.5);
    this.size = distanceBetween(low, high) || 1;
    this.wholeView = { target: this.middle, distance: 1.05 * this.size, yaw: 0.35, pitch: 0.65 };
    // A subject that is small beside its cameras' path is seen from lower down, with the far ones above it.
    const subjectSize = sample.length ? distanceBetween(...subject) : 0;
    this.firstView = subjectSize > 0 && subjectSize < this.size / 2
      ? { target: times(add(...subject), 0.5), distance: 1.7 * subjectSize, yaw: 0.35, pitch: 0.4 } : this.wholeView;
    this.frustumDepth = 2.3 * this.size / Math.max(45, Math.min(120, centres.length));

    // A camera that circles its subject turns about the upright however it is held, and looks down a little.
    let down = this.poses.reduce((sum, pose) => add(sum, pose[1]), [0, 1e-9, 0]);
    const turn = this.poses.slice(1).reduce((sum, pose, i) => add(sum, cross(this.poses[i][2], pose[2])), [0, 0, 0]);
    const downwards = this.poses.reduce((sum, pose) => add(sum, pose[2]), down);
    if (Math.hypot(...turn) > 1) down = times(turn, dot(turn, downwards) < 0 ? -1 : 1);
    const isLevel = this.world.upright || this.world.georeferenced;
    this.down = isLevel ? [0, 0, -1] : unit(down);
    this.floor = low[2];
    this.gridStep = isLevel && this.world.in_metres ? 10 ** Math.round(Math.log10(this.size / 12)) : 0;
    const ahead = this.world.georeferenced ? [0, 1, 0] : (this.poses[0]?.[2] ?? [0, 0, 1]);
    this.side = unit(cross(this.down, add(ahead, [1e-3, 2e-3, 3e-3])));

    const sigma = quantile(this.ellipsoids.map((axes) => Math.hypot(...axes.flat())), 0.9);
    this.magnification = sigma > 0 ? 10 ** Math.max(0, Math.round(Math.log10(this.frustumDepth / sigma / 3))) : 1;
  }

  moveTo(view) {
    Object.assign(this, view);
    this.redraw();
  }

  // -1 for none.
  select(pose) {
    this.selected = pose;
    this.onSelect?.(pose);
    this.redraw();
  }

  // Gives a point's pixel, or null behind the eye.
  projector() {
    const { width, height } = this.canvas;
    const axes = this.axes();
    const eye = add(this.target, times(axes[2], -this.distance));
    return (point) => {
      const [x, y, depth] = axes.map((axis) => dot(axis, point) - dot(axis, eye));
      return depth > 0 ? [width / 2 + height * x / depth, height / 2 + height * y / depth] : null;
    };
  }

  // The camera that is drawn nearest to a pixel, or -1 if none is near.
  cameraAt(pixel) {
    const project = this.projector();
    let [best, nearest] = [-1, Infinity];
    this.poses.forEach((pose, i) => {
      const outline = (this.isDrawn(i) ? this.frustumLine(pose) : [pose[3]]).map(project);
      if (!this.shown.cameras || outline.includes(null)) return;
      const isBeside = (k) => outline.every((p) => p[k] < pixel[k] - 8) || outline.every((p) => p[k] > pixel[k] + 8);
      const distance = distanceBetween(project(pose[3]), pixel);
      if (!isBeside(0) && !isBeside(1) && distance < nearest) [best, nearest] = [i, distance];
    });
    return best;
  }

  // The point that is drawn nearest to a pixel, or null if none is near.
  pointAt(pixel) {
    const project = this.projector();
    let [best, nearest] = [null, 10];
    for (const [point] of vectorRecords(this.positions, 1)) {
      const drawn = project(point);
      if (drawn && distanceBetween(drawn, pixel) < nearest) [best, nearest] = [point, distanceBetween(drawn, pixel)];
    }
    return best;
  }

  // Right, down and forward.
  axes() {
    const level = combine([0, 0, 0], [cross(this.side, this.down), this.side], [Math.cos(this.yaw), Math.sin(this.yaw)]);
    const forward = combine([0, 0, 0], [level, this.down], [Math.cos(this.pitch), Math.sin(this.pitch)]);
    const right = cross(this.down, level);
    return [right, cross(forward, right), forward];
  }

  listen() {
    const canvas = this.canvas;
    canvas.addEventListener("contextmenu", (event) => event.preventDefault());
    let dragged = 0;
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      dragged = 0;
    });
    canvas.addEventListener("click", (event) => {
      const pixel = [event.offsetX, event.offsetY];
      if (dragged >= 4) return;
      if (!this.onPick) return this.select(this.cameraAt(pixel));
      const point = this.pointAt(pixel);
      if (point) this.onPick(point);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!event.buttons) return;
      dragged += Math.hypot(event.movementX, event.movementY);
      if (event.buttons > 1 || event.shiftKey) {
        const step = -this.distance / canvas.height;
        this.target = combine(this.target, this.axes(), [event.movementX * step, event.movementY * step, 0]);
      } else {
        this.yaw += event.movementX / 150;
        this.pitch += event.movementY / 150;
      }
      this.redraw();
    });
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.distance *= Math.exp(Math.sign(event.deltaY) / 8);
      this.redraw();
    }, { passive: false });
    window.addEventListener("resize", () => this.redraw());
  }

  redraw() {
    this.pending ??= requestAnimationFrame(() => {
      this.pending = null;
      this.draw();
    });
  }

  draw() {
    const width = (this.canvas.width = this.canvas.clientWidth);
    const height = (this.canvas.height = this.canvas.clientHeight);
    const context = this.canvas.getContext("2d");
    const axes = this.axes();
    const eye = add(this.target, times(axes[2], -this.distance));
    context.putImageData(this.paintPoints(width, height, axes, eye), 0, 0);

    const project = this.projector();
    const stroke = (colour, lines) => {
      context.beginPath();
      for (const line of lines) {
        const pixels = line.map(project);
        if (!pixels.includes(null)) pixels.forEach((pixel, i) => context[i ? "lineTo" : "moveTo"](...pixel));
      }
      context.strokeStyle = getComputedStyle(this.canvas).getPropertyValue(colour);
      context.stroke();
    };
    if (this.shown.grid && this.gridStep) stroke("--grid", this.gridLines());
    if (this.shown.grid && this.world.georeferenced) stroke("color", this.northArrow(axes, eye));
    if (this.shown.truth) stroke("--truth", [...this.frustumLines(this.truePoses), ...this.truePath]);
    if (this.shown.cameras) stroke("--estimate", [...this.frustumLines(this.poses), ...this.path]);
    if (this.shown.ellipsoids) stroke("--sigma", this.ellipsoidLines());
    context.lineWidth = 2.5;
    if (this.selected >= 0) stroke("--selected", [this.frustumLine(this.poses[this.selected])]);
    const arm = this.distance / 100;
    stroke("--selected", this.picked.flatMap((point) => axes.slice(0, 2).map((axis) => [-arm, arm].map((way) => add(point, times(axis, way))))));
  }

  paintPoints(width, height, [[rx, ry, rz], [dx, dy, dz], [fx, fy, fz]], [ex, ey, ez]) {
    const image = new ImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer).fill(0xff2e2620);
    const depths = new Float32Array(width * height).fill(Infinity);
    const { positions, colours } = this;
    const side = positions.length < 200000 || this.isDense ? 2 : 1;
    for (let i = 0; this.shown.points && i < positions.length; i += 3) {
      const x = positions[i] - ex, y = positions[i + 1] - ey, z = positions[i + 2] - ez;
      const depth = fx * x + fy * y + fz * z;
      const u = Math.floor(width / 2 + height * (rx * x + ry * y + rz * z) / depth);
      const v = Math.floor(height / 2 + height * (dx * x + dy * y + dz * z) / depth);
      if (!(depth > 0 && u >= 0 && v >= 0 && u + side <= width && v + side <= height)) continue;
      for (let k = 0; k < side * side; ++k) {
        const at = (v + (k >> 1)) * width + u + (k & 1);
        if (depth >= depths[at]) continue;
        depths[at] = depth;
        pixels[at] = 0xff000000 | (colours[i + 2] << 16) | (colours[i + 1] << 8) | colours[i];
      }
    }
    return image;
  }

  // Long sequences show every camera on the path, but only some as frusta.
  isDrawn(i) {
    return i % Math.ceil(this.poses.length / 150 || 1) === 0;
  }

  frustumLine(pose) {
    const [a, b, c, d] = pose.slice(4).map((corner) => combine(pose[3], pose.slice(0, 3), times(corner, this.frustumDepth)));
    return [a, b, pose[3], a, d, c, pose[3], d, c, b];
  }

  frustumLines(poses) {
    return poses.filter((_, i) => this.isDrawn(i)).map((pose) => this.frustumLine(pose));
  }

  // Level, under the scene, and in pieces so that those in front of the eye still show.
  gridLines() {
    const reach = Math.ceil(this.size / this.gridStep / 2);
    const at = (i, j) => [...[i, j].map((n, k) => this.gridStep * (Math.round(this.middle[k] / this.gridStep) + n)), this.floor];
    const lines = [];
    for (let i = -reach; i <= reach; ++i) {
      for (let j = -reach; j < reach; ++j) lines.push([at(i, j), at(i, j + 1)], [at(j, i), at(j + 1, i)]);
    }
    return lines;
  }

  // Level, and in the middle of the picture's lower edge, wherever the eye goes.
  northArrow(axes, eye) {
    const middle = combine(eye, axes, [0, 0.42, 1]);
    const at = (east, north) => add(middle, [0.01 * east, 0.01 * north, 0]);
    return [[at(0, -5), at(0, 5)], [at(-2, 2), at(0, 5), at(2, 2)]];
  }

  ellipsoidLines() {
    const circle = Array.from({ length: 17 }, (_, k) => [Math.cos(k * Math.PI / 8), Math.sin(k * Math.PI / 8)]);
    return this.ellipsoids.flatMap((axes, i) => !this.isDrawn(i) ? [] : [0, 1, 2].map((k) =>
      circle.map((weights) => combine(this.poses[i][3], [axes[k], axes[(k + 1) % 3]], times(weights, this.magnification)))));
  }
}
