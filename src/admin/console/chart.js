import { h, svg } from './dom.js';
import { count } from './parts.js';

const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [1000, 200, 44, 8, 22];
const GRID_LINES = 4;
const TIME_LABELS = 6;

/** Landed writes and failures as stacked bars, with arriving events as a line. */
export function activityChart({ points, minutesPerPoint }) {
  const highest = Math.max(...points.map((one) => Math.max(one.events, one.written + one.failed)));
  const gridStep = roundUp(highest / GRID_LINES);
  const y = (value) => HEIGHT - BOTTOM - (value / gridStep / GRID_LINES) * (HEIGHT - BOTTOM - TOP);
  const width = (WIDTH - LEFT) / points.length;
  const x = (index) => LEFT + index * width;
  const label = (at) =>
    new Date(at).toLocaleString([], {
      weekday: minutesPerPoint > 60 ? 'short' : undefined,
      hour: '2-digit',
      minute: '2-digit',
    });

  const grid = Array.from({ length: GRID_LINES + 1 }, (_, index) => {
    const value = index * gridStep;
    const text = value.toLocaleString('en', { notation: 'compact' });
    return [
      svg('line', { x1: LEFT, x2: WIDTH, y1: y(value), y2: y(value) }),
      svg('text', { x: LEFT - 8, y: y(value) + 4, 'text-anchor': 'end' }, text),
    ];
  });
  const spans = points.map(({ at, events, written, failed }, index) => {
    // A single failure among thousands must still show.
    const bar = (tone, from, value) => {
      const height = Math.max(2, y(0) - y(value));
      const box = { x: x(index) + 2, width: width - 4, y: y(from) - height, height, rx: 1.5 };
      return value > 0 && svg(`rect.${tone}`, box);
    };
    const isLabelled = index % Math.ceil(points.length / TIME_LABELS) === 0;
    return svg(
      'g',
      svg('title', `${label(at)}: ${events} events, ${written} writes landed, ${failed} failed`),
      svg('rect.span', { x: x(index), width, y: TOP, height: y(0) - TOP }),
      bar('info', 0, written),
      bar('bad', written, failed),
      isLabelled && svg('text', { x: x(index), y: HEIGHT - 4 }, label(at)),
    );
  });
  const line = points.map(({ events }, index) => `${x(index + 0.5)},${y(events)}`).join(' ');

  const total = (name) => count(points.reduce((sum, point) => sum + point[name], 0));
  const picture = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: 'img', 'aria-label': 'Throughput' };
  return h(
    '.padded.stack',
    h(
      'ul.legend.row',
      h('li.line', `Events ${total('events')}`),
      h('li.info', `Writes landed ${total('written')}`),
      h('li.bad', `Failures ${total('failed')}`),
    ),
    svg('svg.chart', picture, grid, spans, svg('polyline', { points: line })),
  );
}

/** The next of 1, 2, 3, 5, 10, 20, ... */
function roundUp(value) {
  const magnitude = 10 ** Math.max(0, Math.floor(Math.log10(value)));
  return magnitude * [1, 2, 3, 5, 10].find((factor) => factor * magnitude >= value);
}
