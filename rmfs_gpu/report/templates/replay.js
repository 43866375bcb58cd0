// Plays the first trips of a simulation. Names are only ever set as text.
(() => {
  const data = JSON.parse(document.getElementById("replay-data").textContent);
  const [svg, slider, button, pace, clock] = ["floor", "time", "play", "pace", "clock"].map(
    id => document.getElementById(`replay-${id}`));
  const add = (tag, attributes, parent = svg) => {
    const element = parent.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  };
  const square = ([x, y], side) => `M${x - side / 2} ${y - side / 2}h${side}v${side}h${-side}z`;

  const corners = data.grid ? [[0, 0], [data.grid[0].length - 1, data.grid.length - 1]] : [];
  const points = [...data.homes, ...data.stations, ...corners];
  const [left, top, right, bottom] = [Math.min, Math.max].flatMap(extreme => [0, 1].map(
    axis => points.reduce((so_far, point) => extreme(so_far, point[axis]), points[0][axis])));
  const span = Math.max(right - left, bottom - top, 8);
  const side = Math.max(0.8, span / 160), radius = Math.max(0.45, span / 110), margin = 4 * radius;
  svg.setAttribute("viewBox",
    [left - margin, top - margin, right - left + 2 * margin, bottom - top + 2 * margin].join(" "));
  const blocked = (data.grid || []).flatMap(
    (row, y) => [...row].flatMap((cell, x) => cell === "0" ? [square([x, y], 1)] : []));
  add("path", {class: "blocked", d: blocked.join("")});
  const still = data.homes.filter((_, pod) => !(pod in data.podNames));
  add("path", {class: "pod", d: still.map(home => square(home, side)).join("")});
  const pods = new Map(Object.keys(data.podNames).map(
    pod => [+pod, add("path", {class: "pod", d: square(data.homes[pod], side)})]));
  const stations = data.stations.map((point, number) => {
    const mark = add("path", {class: "station", d: square(point, 3.4 * radius)});
    add("title", {}, mark).textContent = data.stationNames[number];
    return mark;
  });

  // On a grid, the steps to a cell from every other, so that a robot can walk down them.
  const searched = new Map(), STEPS = [[1, 0], [-1, 0], [0, 1], [0, -1]];
  function stepsTo([x, y]) {
    const width = data.grid[0].length, goal = y * width + x;
    if (!searched.has(goal)) {
      if (searched.size > 200) searched.clear();
      const steps = new Int32Array(width * data.grid.length).fill(-1), queue = [[x, y]];
      steps[goal] = 0;
      for (const [atX, atY] of queue) for (const [dx, dy] of STEPS) {
        const cell = (atY + dy) * width + atX + dx;
        if (data.grid[atY + dy]?.[atX + dx] !== "1" || steps[cell] >= 0) continue;
        steps[cell] = steps[atY * width + atX] + 1;
        queue.push([atX + dx, atY + dy]);
      }
      searched.set(goal, steps);
    }
    const steps = searched.get(goal);
    return ([atX, atY]) => data.grid[atY]?.[atX] === "1" ? steps[atY * width + atX] : -1;
  }

  const routes = new Map();
  function route(from, to) {
    if (!data.grid) return [from, [from[0], to[1]], to];
    const key = `${from} ${to}`;
    if (!routes.has(key)) {
      const steps = stepsTo(to), cells = [from];
      for (let left = steps(from); left > 0; --left) {
        const [x, y] = cells.at(-1);
        cells.push(STEPS.map(([dx, dy]) => [x + dx, y + dy]).find(next => steps(next) === left - 1));
      }
      routes.set(key, cells);
    }
    return routes.get(key);
  }

  // The point that is this share of the way along a route.
  function along(from, to, share) {
    const cells = route(from, to);
    const length = k => Math.abs(cells[k][0] - cells[k - 1][0]) + Math.abs(cells[k][1] - cells[k - 1][1]);
    let ahead = 0;
    for (let k = 1; k < cells.length; ++k) ahead += share * length(k);
    for (let k = 1; k < cells.length; ahead -= length(k++))
      if (ahead < length(k))
        return [0, 1].map(axis => cells[k - 1][axis] + (cells[k][axis] - cells[k - 1][axis]) * ahead / length(k));
    return to;
  }

  const robots = Array.from({length: data.robots}, (_, number) => {
    const mark = add("circle", {r: radius});
    return {mark, label: add("title", {}, mark), trips: [], start: data.stations[number % data.pickStations]};
  });
  for (const [robot, pod, station, sent, lifted, arrived, start, end, free, handedOn] of data.trips)
    robots[robot].trips.push({pod, station, sent, lifted, arrived, start, end, free, handedOn});

  // Where a robot is, what it does, and the trip whose pod it carries.
  function stateOf(robot, now) {
    let place = robot.start, carries = false;
    for (const trip of robot.trips) {
      const home = data.homes[trip.pod], station = data.stations[trip.station];
      const leg = (from, to, begin, end) => along(from, to, (now - begin) / (end - begin));
      const lifting = trip.lifted - data.lift, putting = trip.free - data.lift;
      const source = carries ? place : home;
      if (now < trip.sent) break;
      if (now < lifting) return [leg(place, home, trip.sent, lifting), "empty"];
      if (now < trip.lifted) return [home, "empty"];
      if (now < trip.arrived) return [leg(source, station, trip.lifted, trip.arrived), "carrying", trip];
      if (now < trip.start) return [station, "queueing", trip];
      if (now < trip.end) return [station, "served", trip];
      if (now < putting) return [leg(station, home, trip.end, putting), "carrying", trip];
      if (now < trip.free) return [home, "carrying", trip];
      carries = trip.handedOn;
      place = carries ? station : home;
    }
    return [place, "idle"];
  }

  function show(now) {
    const away = new Set(), working = new Set(), queues = data.stations.map(() => 0);
    robots.forEach((robot, number) => {
      let [[x, y], doing, trip] = stateOf(robot, now);
      if (trip) away.add(trip.pod);
      if (doing === "served") working.add(trip.station);
      if (doing === "queueing") x += radius * (1.6 + 1.1 * ++queues[trip.station]);
      for (const [name, value] of [["cx", x], ["cy", y], ["class", doing]]) robot.mark.setAttribute(name, value);
      robot.label.textContent = `Robot ${number + 1}` + (trip ? `, pod ${data.podNames[trip.pod]}` : "");
    });
    for (const [pod, mark] of pods) mark.classList.toggle("away", away.has(pod));
    stations.forEach((mark, station) => mark.classList.toggle("working", working.has(station)));
    const seconds = Math.floor((now - data.begin) / 1000), done = data.finished.filter(time => time <= now).length;
    clock.textContent = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}, ` +
      `${done} ${done === 1 ? "order" : "orders"} finished`;
  }

  let timer = null;
  function pause() {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  }
  button.addEventListener("click", () => {
    if (timer) return pause();
    if (+slider.value >= data.end) slider.value = data.begin;
    button.textContent = "Pause";
    let last = performance.now();
    timer = setInterval(() => {
      const now = performance.now();
      slider.value = Math.min(+slider.value + (now - last) * pace.value, data.end);
      last = now;
      show(+slider.value);
      if (+slider.value >= data.end) pause();
    }, 33);
  });
  Object.assign(slider, {min: data.begin, max: data.end, value: data.begin});
  slider.addEventListener("input", () => show(+slider.value));
  show(data.begin);
})();
