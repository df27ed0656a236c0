"use strict";

// The what-if's controls, and what is said of their result. The sums are in bounds.js.

const DUST_FALL = "deposition", MOST_BACKGROUND = 1e9;

class WhatIf {
  constructor(content, onChange) {
    Object.assign(this, { content, keys: content.whatIf, rows: new Map(), inputs: new Map(), backgrounds: new Map() });
    byId("what-if").hidden = !this.keys;
    if (!this.keys) return;
    byId("trains").append(...this.keys.trains.map((train) => this.controlsOf(train)));
    byId("undecided").style.background = UNDECIDED;
    byId("held-fixed").textContent = this.keys.heldFixed;
    byId("background").addEventListener("input", ({ target }) => {
      const value = target.valueAsNumber, isUsable = value >= 0 && value <= MOST_BACKGROUND;
      target.setAttribute("aria-invalid", !isUsable);
      if (isUsable && value !== this.limit.background) this.backgrounds.set(this.limit.pollutant, value);
      else this.backgrounds.delete(this.limit.pollutant);
    });
    byId("controls").addEventListener("input", onChange);
    byId("reset").addEventListener("click", () => (this.reset(), onChange()));
    byId("copy").addEventListener("click", () => this.copy());
    this.reset();
  }

  controlsOf(train) {
    const box = element("fieldset"), pairs = element("div", undefined, "pair"), count = element("output");
    const number = Object.assign(element("input"), { type: "range", id: `number-${train.index}`, max: train.numbers.length - 1 });
    const protection = Object.assign(element("select"), { id: `protection-${train.index}` });
    if (train.protection < 0) protection.add(new Option(train.ownProtection, -1));
    train.protections.forEach(({ label }, index) => protection.add(new Option(label, index)));
    const labelFor = (input, text) => Object.assign(element("label", text), { htmlFor: input.id });
    pairs.append(labelFor(number, "Trains: "), number);
    pairs.firstChild.append(count);
    if (train.isTimed) pairs.firstChild.className = number.className = "whole-row";
    if (train.protections.length) pairs.append(labelFor(protection, "Protection"), protection);
    box.append(element("legend", train.name), pairs);
    this.inputs.set(train, { number, protection, count });
    return box;
  }

  reset() {
    for (const [train, { number, protection }] of this.inputs) [number.value, protection.value] = [train.number, train.protection];
    byId("estimate").value = "central";
    this.backgrounds.clear();
    this.limit = undefined;
  }

  get settings() {
    const trains = [...this.inputs].map(([train, { number, protection }]) => [train, { number: Number(number.value), protection: train.protections.length ? Number(protection.value) : train.protection }]);
    return { trains: new Map(trains), estimate: byId("estimate").value };
  }

  trainLines() {
    return [...this.settings.trains].flatMap(([train, { number, protection }]) => {
      const lines = [number !== train.number && train.numbers[number].line, protection !== train.protection && train.protections[protection].line].filter(Boolean);
      return lines.length ? [[train.heading, ...lines].join("\n")] : [];
    });
  }

  lines() {
    const blocks = this.trainLines(), { estimate } = this.settings, { [DUST_FALL]: fall, ...inAir } = Object.fromEntries(this.backgrounds);
    const pairs = Object.entries({ ...this.keys.backgrounds, ...inAir }).map(([name, value]) => `${name} = ${value}`);
    const keys = [Object.keys(inAir).length && `background_ug_m3 = { ${pairs.join(", ")} }`, fall !== undefined && `background_dust_fall_mg_m2_day = ${fall}`].filter(Boolean);
    if (keys.length) blocks.push(["# In [assessment]:", ...keys].join("\n"));
    if (estimate !== "central") blocks.push(`# The ${estimate} estimate needs no line: every run gives it beside the central one.`);
    return blocks.join("\n\n");
  }

  async copy() {
    const box = Object.assign(byId("lines"), { hidden: false, value: `${this.lines()}\n` });
    box.select();
    // A browser may refuse its clipboard to a page that was opened as a file.
    const copied = await navigator.clipboard?.writeText(box.value).then(() => true, () => false);
    byId("copied").textContent = `${copied ? "The lines are copied." : "Copy these lines."} Put each in place of the one that your scenario has, or add it, and run again.`;
  }

  // Unpack a limit's columns before any control is touched.
  prepare(view) {
    const limit = this.keys?.limits[view.name];
    if (limit && !this.rows.has(limit)) {
      if (this.rows.size > 2) this.rows.delete(this.rows.keys().next().value);
      this.rows.set(limit, Promise.all(Object.entries(limit.layers).map(async ([name, own]) => [name, await unpackRows(own)])));
    }
    return this.rows.get(limit);
  }

  // Return what the map shows under the controls, or nothing if that is the run itself.
  async outcome(view) {
    const limit = this.keys?.limits[view.name];
    if (!limit || !(this.trainLines().length || this.settings.estimate !== "central" || this.backgrounds.has(limit.pollutant))) return undefined;
    const layers = await this.prepare(view), { placement, sections, receptors } = this.content, { isHome, stride } = this.keys;
    const bounds = boundsOf(limit, this.keys, this.settings), background = this.backgrounds.get(limit.pollutant) ?? limit.background;
    const places = { ground: Math.ceil(placement.shape[0] / stride) * Math.ceil(placement.shape[1] / stride), buildings: isHome.length, sections: sections.names.length, receptors: receptors.names.length };
    const shown = { isChanged: true, stride, sections: { least: [], most: [] } };
    for (const [name, rows] of layers) shown[name] = hqBounds(limit, bounds, background, rows, places[name]);
    shown.isBounded = layers.some(([name]) => shown[name].most.some((high, at) => high > 1.015 * shown[name].least[at] && high > 1e-3));
    return Object.assign(shown, this.counted(shown.buildings));
  }

  counted(buildings) {
    const { ofBuildings, names } = this.content.sections, counts = { homes: {}, others: {}, worstHome: {}, homesOver: {} };
    for (const [end, values] of Object.entries(buildings)) {
      const bySection = new Int32Array(names.length);
      let homes = 0, others = 0, worst = -1;
      values.forEach((hq, at) => {
        const isHome = this.keys.isHome[at] === "1";
        if (isHome && hq > worst) worst = hq;
        if (!(hq > 1)) return;
        if (isHome) homes++;
        else others++;
        if (isHome && ofBuildings) bySection[ofBuildings[at]]++;
      });
      [counts.homes[end], counts.others[end], counts.worstHome[end], counts.homesOver[end]] = [homes, others, worst, bySection];
    }
    return counts;
  }

  valueAt(view, { least, most }, index, isTooCoarse) {
    if (isTooCoarse) return element("p", "The what-if has no figure for open ground on a map of this size. Click a building, or run the changed scenario.");
    if (Number.isNaN(most[index])) return element("p", "No values: it is outside the results, or has no outer wall.");
    const box = element("div");
    box.append(element("b", `HQ ${hqWithin(least[index], most[index])}`, least[index] > 1 ? "value over" : "value"), element("p", `${view.title}, under the settings of the what-if`, "aside"));
    return box;
  }

  answer(limit, { homes, others, worstHome, sections, receptors, ground }) {
    const counted = ({ least, most }, noun) => (most ? `${countWithin(least, most)} ${noun}${least === 1 && most === 1 ? "" : "s"}` : `no ${noun}`);
    const highest = ({ least, most }) => hqWithin(...[least, most].map((values) => values.reduce((a, b) => (b > a ? b : a), 0)));
    if (worstHome.most < 0 && !others.most) {
      const [where, bounds] = receptors.most.some((hq) => hq === hq) ? ["at a receptor", receptors] : sections.most.length ? ["on open ground", sections] : [];
      return ["no home is on the map", bounds ? `. The highest HQ ${where} is ${highest(bounds)}.` : ground ? ". Click the ground for its values." : "."];
    }
    const besides = others.most ? ` and ${counted(others, "other building")}` : "";
    const worst = worstHome.most < 0 ? "" : ` The highest HQ at a home is ${hqWithin(worstHome.least, worstHome.most)}.`;
    return [`${counted(homes, "home")}${besides} would be over the limit`, `, against ${counted({ least: limit.homes, most: limit.homes }, "home")} in the run.${worst}`];
  }

  report(view, shown) {
    if (!this.keys) return;
    const limit = this.keys.limits[view.name], isAsked = Boolean(this.lines());
    const [short, rest] = shown.isChanged ? this.answer(limit, shown) : [];
    byId("controls").hidden = !limit;
    byId("no-what-if").textContent = limit ? "" : view.kind === "hq" ? "With so little ozone, NO2 cannot be bounded. Run the changed scenario for this limit." : "Choose a limit under Show to try other trains, protections or backgrounds.";
    byId("banner").hidden = !isAsked;
    byId("banner").textContent = !shown.isChanged ? "This is the run itself, without the what-if" : `What if: ${short}`;
    // What stands above the controls keeps its size, so that they do not move under the pointer.
    byId("panel").classList.toggle("outdated", Boolean(shown.isChanged));
    if (!limit) return;
    byId("answer").textContent = shown.isChanged ? short[0].toUpperCase() + short.slice(1) + rest : "Change a setting, and the map is recoloured and the homes are counted again.";
    byId("bounds-note").hidden = !shown.isBounded;
    byId("coarse-note").textContent = shown.ground && shown.stride > 1 ? `The ground is coloured from points ${figure(this.keys.groundCellM)} m apart.` : "";
    byId("copy").disabled = !isAsked;
    byId("lines").hidden = true;
    byId("copied").textContent = "";
    for (const [train, { number, count }] of this.inputs) number.ariaValueText = count.textContent = train.numbers[number.value].label;
    this.offerBackground(limit);
  }

  offerBackground(limit) {
    const input = byId("background");
    if (this.limit !== limit) {
      input.value = this.backgrounds.get(limit.pollutant) ?? (limit.isMonitored ? Number(limit.background.toPrecision(3)) : limit.background);
      input.setAttribute("aria-invalid", false);
    }
    this.limit = limit;
    input.disabled = limit.isMonitored;
    byId("background-label").textContent = `Background, ${limit.unit}`;
    byId("background-note").textContent = limit.isMonitored
      ? `The background of ${limit.label} comes hour by hour from a monitor's file, and is held fixed.`
      : input.getAttribute("aria-invalid") === "true" ? `Give a background from 0 to ${figure(MOST_BACKGROUND)}. The run's own, ${figure(limit.background)}, is used until then.` : "";
  }
}
