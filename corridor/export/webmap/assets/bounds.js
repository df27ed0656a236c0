"use strict";

// From the columns of model/splitting.py to bounds on a limit's statistic under other settings.
// A bound is a list of [column, factor] to be summed. The best of several is taken at each place.

// Each part's number of trains, now and as asked, and what protection and estimate make of one train.
function weighParts(limit, trains, settings) {
  return limit.parts.map((part) => {
    const train = trains.find((own) => own.index === part.train), asked = settings.trains.get(train);
    const countAt = (number) => train.numbers[number].counts[part.half];
    const spanAt = (estimate) => (estimate === "central" ? [1, 1] : part.by_estimate[estimate === "low" ? 0 : 1]);
    return {
      train: train && !train.isTimed ? train : null, // Only trains with no times are rounded to whole ones.
      isFixed: !train,
      now: train ? countAt(train.number) : 1,
      count: train ? countAt(asked.number) : 1,
      left: train && asked.protection !== train.protection ? part.by_protection[asked.protection] : 1,
      span: spanAt(settings.estimate),
      spanAt,
    };
  });
}

// The fewest and the most of each part that one day, or hour, can hold. `key` is "now" or "count".
function wholeTrains(limit, parts, key) {
  const steps = limit.method === "hours" ? 24 : 1;
  const broken = new Set(parts.filter((part) => part.train && part[key] % steps).map((part) => part.train));
  // The busiest step gets the odd train, unless another kind may take its place. An hour's lower bound is of one part alone.
  const roundsUp = limit.isHighest && (broken.size < 2 || steps > 1);
  return parts.map((part) => {
    if (!part.train || limit.method === "mean") return [part[key], part[key]];
    return [(roundsUp ? Math.ceil : Math.floor)(part[key] / steps), Math.ceil(part[key] / steps)];
  });
}

function boundsFromParts(limit, parts, isCrowded) {
  const held = wholeTrains(limit, parts, "count");
  const [lower, upper] = ["least", "most"].map((measure, end) =>
    limit.columns.flatMap((column, at) => {
      const part = parts[column.part];
      return [measure, "exact"].includes(column.measure) ? [[at, held[column.part][end] * part.left * part.span[end]]] : [];
    }),
  );
  // The parts' highest hours come at different times, so they cannot be summed for a lower bound.
  const lowers = limit.method === "hours" ? lower.map((term) => [term]) : [lower];
  return [isCrowded ? [] : lowers, limit.method === "whole" ? [] : [upper]];
}

// What another number of a train can make of any statistic. More trains never give less, and k times
// as many never give more than k times the highest value.
function byNumberAlone(limit, part) {
  const ratio = part.count / part.now;
  if (!part.train && limit.method !== "whole") return [ratio, ratio];
  if (ratio <= 1) return [ratio === 1 ? 1 : limit.isHighest ? 1 / Math.ceil(1 / ratio) : 0, ratio && 1];
  return [1, limit.isHighest ? Math.ceil(ratio) : Infinity];
}

// If every part lies between two multiples of what it was in a known case, so does the statistic.
function boundsFromKnownCases(limit, parts, estimate) {
  const lowers = [], uppers = [], isNo2 = limit.pollutant === "no2";
  const [asked, now] = ["count", "now"].map((key) => wholeTrains(limit, parts, key));
  // 0 ÷ 0 is a part that is in neither case.
  const lowest = (ratios) => Math.min(...ratios.filter((own) => own === own));
  const highest = (ratios) => Math.max(0, ...ratios.filter((own) => own === own));
  // Trains share the ozone. More NOx lowers NO2's share of it, but never by more than in proportion.
  const traffic = isNo2 ? [1, ...parts.map((part) => part.count / part.now)] : [1];
  limit.columns.forEach(({ measure, part: ofPart, factor }, at) => {
    const isRung = measure === "rung", known = isRung ? "central" : measure;
    if (ofPart !== null || (isNo2 && known !== estimate && known !== "central")) return;
    const gains = parts.map((part) => part.span.map((end) => part.left * (known === estimate ? 1 : end / part.spanAt(known)[0])));
    const offer = (least, most) => {
      if (Number.isFinite(least)) lowers.push([[at, least / highest(traffic)]]);
      if (Number.isFinite(most / lowest(traffic))) uppers.push([[at, most / lowest(traffic)]]);
    };
    if (["mean", "day", "days"].includes(limit.method)) {
      const were = parts.map((part, p) => (isRung ? Array(2).fill(part.isFixed ? 1 : part.now * factor) : now[p]));
      offer(lowest(gains.map((gain, p) => (gain[0] * asked[p][0]) / were[p][1])), highest(gains.map((gain, p) => (gain[1] * asked[p][1]) / were[p][0])));
    }
    if (!isRung) {
      const numbers = parts.map((part) => byNumberAlone(limit, part)), running = gains.filter((_, p) => parts[p].count);
      offer(lowest(gains.map((own) => own[0])) * lowest(numbers.map((own) => own[0])), highest(running.map((own) => own[1])) * highest(numbers.map((own) => own[1])));
    }
  });
  return [lowers, uppers];
}

function boundsOf(limit, { trains, crowding }, settings) {
  const parts = weighParts(limit, trains, settings);
  const isCrowded = limit.pollutant === "no2" && parts.some((part) => part.count > crowding * part.now);
  const [first, second] = [boundsFromParts(limit, parts, isCrowded), boundsFromKnownCases(limit, parts, settings.estimate)];
  return { lowers: [...first[0], ...second[0]], uppers: [...first[1], ...second[1]] };
}

function bestOf(bounds, rows, isLower) {
  const count = rows.owners.length, best = new Float64Array(count).fill(isLower ? 0 : Infinity), sum = new Float64Array(count);
  for (const terms of bounds) {
    sum.fill(0);
    for (const [column, factor] of terms) {
      const values = rows.values.subarray(column * count);
      for (let i = 0; i < count; i++) sum[i] += factor * values[i];
    }
    for (let i = 0; i < count; i++) if (isLower ? sum[i] > best[i] : sum[i] < best[i]) best[i] = sum[i];
  }
  return best;
}

// What is lost when a building's points are thinned, and in single precision.
const SLACK = 2e-4;

// Return bounds on the HQ of each of a layer's places: NaN where it has none.
function hqBounds(limit, { lowers, uppers }, background, rows, places) {
  const low = bestOf(lowers, rows, true), high = bestOf(uppers, rows, false), slack = SLACK + rows.step / 2;
  const least = new Float64Array(places).fill(NaN), most = least.slice();
  const added = limit.holdsBackground ? 0 : background;
  for (let i = 0; i < low.length; i++) {
    const place = rows.owners[i];
    const below = Math.max(rows.isEnvelope[i] ? 0 : low[i] * (1 - slack) + added, background) / limit.limit;
    const above = Math.max(high[i] * (1 + slack) + added, background) / limit.limit;
    if (!(below <= least[place])) least[place] = below;
    if (!(above <= most[place])) most[place] = above;
  }
  return { least, most };
}
