// What the map says in words, and in which order the words get room (labels.js).
import {costText, percent, rateText} from './dom.js';
import {distance, ends} from './geometry.js';
import {isLoaded, isStopped} from './network.js';

// Up to this many routers on the screen, a name looks out for the routers around it.
const CAREFUL_MAX = 300;

/**
 * @param {Painter} painter
 * @param {Router} router
 * @returns {number} who gets room for a label first
 */
function rank(painter, router) {
  const {isLiar, isController} = router.details;
  if (painter.marked.has(router)) return 3e4;
  if (isStopped(router) || isLiar || isController) return 2e4;
  return (painter.onPath.has(router.name) ? 1e4 : 0) + router.links.size;
}

/**
 * @param {?Tree} tree
 * @param {Router} router
 * @returns {{words: string[], isBad: boolean}} its cost, and all that colour or shape also says
 */
function noteOf(tree, router) {
  const {state, details: {isLiar, isController}} = router;
  const {cost = null} = tree && !tree.ends.has(router) && tree.routes.get(router.name) || {};
  const fault = !tree ? '' : tree.stranded.has(router) ? 'no route' :
    tree.looping.has(router) ? 'loop' : tree.deadEnds.has(router) ? 'dead end' : '';
  return {
    words: [cost !== null && costText(cost), fault, state !== 'running' && state,
      isController && 'controller', isLiar && 'liar'].filter(Boolean),
    isBad: Boolean(fault) || isLiar || isStopped(router) || (tree && tree.failing.has(router)),
  };
}

/** @param {Painter} painter */
export function labelRouters(painter) {
  const {colors, labels, radius, routers, namesFitInside} = painter;
  const ranks = new Map(routers.map((router) => [router, rank(painter, router)]));

  for (const router of [...routers].sort((a, b) => ranks.get(b) - ranks.get(a))) {
    const isKey = ranks.get(router) >= 1e4;
    const {words, isBad} = noteOf(painter.tree, router);
    // From afar, a router that has only a number is not worth the room.
    if (!isKey && radius < 4 && /^\d+$/.test(router.name)) continue;
    if (namesFitInside) labels.inside(router, painter.lookOf(router).ink);
    labels.beside(router, {
      name: namesFitInside ? '' : router.name, isKey, insists: ranks.get(router) >= 2e4,
      reach: painter.reachOf(router) + 2 + painter.line,
      others: routers.length <= CAREFUL_MAX ? routers : [],
      color: isKey || radius > 4 ? colors.ink : colors.muted,
      note: radius > 5.5 || isKey ? words.join(' · ') : '',
      noteColor: isBad ? colors.bad : colors.accent,
    });
  }
}

/**
 * @param {Painter} painter
 * @param {Link} link
 */
function tagLink({colors, labels, network, marked}, link) {
  if (link.state !== 'up') {
    labels.tag(link, link.state, 0.3, colors.bad);
  } else if (link.cost !== link.reverseCost && network.hasCosts) {
    // Each stands near the router that pays it.
    labels.tag(link, costText(link.cost), 0.3, colors.muted);
    labels.tag(link, costText(link.reverseCost), 0.7, colors.muted);
  } else if (network.hasCosts || marked.has(link)) {
    labels.tag(link, costText(link.cost), 0.5, colors.muted);
  }
}

/**
 * @param {Painter} painter
 * @param {Link} link
 */
function captionLink({colors, labels}, link) {
  const {relation, caption} = link.details;
  const runsRight = link.source.sx < link.target.sx;

  if (relation) {
    labels.caption(link, relation === 'peer' ? 'peers' :
      (relation === 'provider') === runsRight ? 'pays →' : '← pays', colors.ink);
  }
  if (caption) {
    const parts = caption.split(' · ');
    d3.range(parts.length, 0, -1).some((count) => labels.caption(link,
      parts.slice(0, count).join(' · ') + (count < parts.length ? ' …' : ''), colors.warning));
  }
  if (isLoaded(link)) labels.caption(link, rateText(Math.max(...link.load)), colors.load);
}

/** @param {Painter} painter */
export function labelLinks(painter) {
  const {radius, marked} = painter;
  const shortest = 2 * radius + (radius > 5.5 ? 20 : 60);
  const links = painter.links.filter((link) =>
    marked.has(link) || distance(...ends(link)) >= shortest);

  for (const {link, from, utilization, color} of painter.lanes) {
    if (utilization <= (painter.links.length > 30 ? 0.8 : 0.5)) continue;
    painter.labels.tag(link, percent(utilization), from === link.source ? 0.3 : 0.7,
      painter.colors[color]);
  }
  for (const link of links) tagLink(painter, link);
  for (const link of links) captionLink(painter, link);
}

/** @param {Painter} painter */
export function labelLegend({labels, network, tree, path, routers, demands}) {
  labels.legend([
    network.allLinks && {text: `every link: ${network.allLinks}`},
    routers.some(({details}) => details.isBorder) && {text: 'border router', hasRings: true},
    tree && {text: `arrows and bold costs: towards ${tree.destination}`},
    path && path.isPinged && {text: 'green: the last ping'},
    demands.links && {text: 'each half of a link: the demands that leave that end'},
    demands.error && {text: `no loads: ${demands.error}`},
  ].filter(Boolean));
}
