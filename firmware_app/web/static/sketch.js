// A trace as a bare line that fills an SVG whose view box is 1000 by 100. Returns its height.

export function sketch(svg, { time_min: times, signal }) {
  const low = Math.min(...signal);
  const height = Math.max(...signal) - low;
  const length = times.at(-1) - times[0];
  const corners = signal.map((value, index) => [
    length ? (1000 * (times[index] - times[0])) / length : 0,
    height ? 100 * (1 - (value - low) / height) : 50,
  ].map((place) => place.toFixed(1)));
  svg.firstElementChild.setAttribute("points", corners.join(" "));
  return height;
}
