// Plays a Film of envs/pbs/pictures/tracks.py.
"use strict";
const [WIDTH, HEIGHT, QUEUE] = [880, 330, 5];

function position(track, second) {
  const next = track.findIndex(([at]) => at > second);
  if (next <= 0) return track.at(next).slice(1);
  const [[before, x, y], [after, toX, toY]] = [track[next - 1], track[next]];
  const share = (second - before) / (after - before);
  return [x + share * (toX - x), y + share * (toY - y)];
}

function draw(pen, film, second) {
  const across = WIDTH / (film.slots + 2 * QUEUE + 4), down = HEIGHT / film.rows.length;
  const point = (x, y) => [(x + QUEUE + 2.5) * across, (y + 0.5) * down];
  const box = (x, y, wide, high) => [...point(x - wide / 2, y - high / 2), wide * across, high * down];
  const fill = (colour, shape) => {
    pen.fillStyle = colour;
    pen.beginPath();
    shape();
    pen.fill();
  };
  const label = (text, x, y, side) => {
    pen.fillStyle = "#22272e";
    pen.textAlign = side;
    pen.fillText(text, ...point(x, y));
  };
  const body = (number, x, y) => {
    const kind = film.kinds[number];
    fill(kind & 1 ? "#2f81d6" : "#b8c0ca", () => pen.roundRect(...box(x, y, 0.82, 0.52), 4));
    if (kind & 2) fill("#22272e", () => pen.arc(...point(x, y), Math.min(across, down) / 7, 0, 7));
  };

  pen.clearRect(0, 0, WIDTH, HEIGHT);
  film.rows.forEach((lane, y) => {
    const back = lane === "return";
    fill(back ? "#fdf0d9" : "#eef1f4", () => pen.rect(...box((film.slots - 1) / 2, y, film.slots, 0.76)));
    if (y !== film.home) label(back ? "\u2190 return" : `lane ${lane} \u2192`, -1.7, y, "right");
  });
  label("paint", -1.4 - QUEUE, film.home - 0.55, "left");
  label("assembly", film.slots + QUEUE + 0.4, film.home - 0.55, "right");
  for (const track of film.shuttles) {
    const [x, y] = position(track, second);
    fill("#b8c0ca", () => pen.rect(...box(x, (film.rows.length - 1) / 2, 0.06, film.rows.length - 0.2)));
    pen.clearRect(...box(x, y, 0.98, 0.74));
    pen.strokeRect(...box(x, y, 0.98, 0.74));
  }
  let queued = 0;
  film.bodies.forEach((track, number) => {
    if (track[0][0] > second) {
      if (queued < QUEUE) body(number, -2 - queued++, film.home);
    } else if (second < track.at(-1)[0]) {
      body(number, ...position(track, second));
    }
  });
  const gone = film.sequence.filter((number) => film.bodies[number].at(-1)[0] <= second).length;
  for (let back = 0; back < Math.min(QUEUE, gone); back++) {
    const place = gone - 1 - back, x = film.slots + 1 + back;
    body(film.sequence[place], x, film.home);
    if (film.badly_spaced.includes(place)) fill("#d1242f", () => pen.rect(...box(x, film.home + 0.36, 0.82, 0.1)));
  }
  return `Second ${Math.floor(second)} of ${film.end}: ${gone} of ${film.kinds.length} bodies delivered.`;
}

function setUp(replay) {
  const [data, canvas, button, slider, speed, caption] = ["script", "canvas", "button", "input", "select", "output"]
    .map((tag) => replay.querySelector(tag));
  const film = JSON.parse(data.textContent), pen = canvas.getContext("2d");
  [canvas.width, canvas.height, canvas.style.width] = [2 * WIDTH, 2 * HEIGHT, `${WIDTH}px`];
  pen.scale(2, 2);
  Object.assign(pen, { font: "14px system-ui, sans-serif", textBaseline: "middle", lineWidth: 2 });
  let frame = null;
  const show = () => (caption.value = draw(pen, film, slider.valueAsNumber));
  const pause = () => {
    cancelAnimationFrame(frame);
    [frame, button.textContent] = [null, "Play"];
  };
  const play = (before) => {
    frame = requestAnimationFrame((now) => {
      slider.valueAsNumber += (Math.max(now - before, 0) / 1000) * speed.value;
      show();
      slider.valueAsNumber < film.end ? play(now) : pause();
    });
  };
  button.onclick = () => {
    if (frame !== null) return pause();
    if (slider.valueAsNumber >= film.end) slider.value = 0;
    button.textContent = "Pause";
    play(performance.now());
  };
  slider.oninput = show;
  show();
}

// A folded replay is set up when it is first opened.
for (const replay of document.querySelectorAll(".replay")) {
  const fold = replay.closest("details:not([open])");
  fold ? fold.addEventListener("toggle", () => setUp(replay), { once: true }) : setUp(replay);
}
