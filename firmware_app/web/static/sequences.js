// The cards of the sequences that are going or waiting, and the list of earlier ones.

import { ask } from "./api.js";
import { byId, element, fill, row, when } from "./elements.js";
import { button } from "./form_fields.js";
import { SequenceCard } from "./sequence_card.js";
import { knowInstruments } from "./sequence_editor.js";

const ENDED = ["complete", "stopped", "aborted", "damaged"];
const MOST_LISTED = 25;
const MOST_EARLIER = 5;

export class Sequences {
  #cards = new Map();

  #chosenId = null;

  // `onChoose` is given a run's id; `onChange` asks for a fresh load.
  constructor(onChoose, onChange) {
    Object.assign(this, { onChoose, onChange });
  }

  async load(instruments) {
    knowInstruments(instruments);
    const listed = await ask(`sequences?limit=${MOST_LISTED}`);
    const current = instruments.map(({ sequence }) => sequence?.id);
    const open = listed.filter(({ state }) => !ENDED.includes(state)).map(({ id }) => id);
    const ids = [...new Set([...current, ...open, this.#chosenId])].filter(Boolean);
    const cards = ids.map((id) => this.#cards.get(id) ?? new SequenceCard(id, this.onChoose));
    await Promise.all(cards.map((card) => card.load()));
    this.#cards = new Map(cards.map((card) => [card.id, card]));
    fill(byId("sequences"), ids, (id) => this.#cards.get(id).element);
    byId("sequence-list").hidden = false;
    const earlier = listed.filter(({ id }) => !ids.includes(id)).slice(0, MOST_EARLIER);
    byId("earlier-sequences").hidden = !earlier.length;
    fill(byId("earlier-sequences").tBodies[0], earlier, (each) => {
      const choose = () => {
        this.#chosenId = each.id;
        this.onChange();
      };
      const name = each.state === "damaged" ? each.reason : button(each.name, choose, "plain");
      return row([name, when(each.started_at), element("span", each.state, element("small", `${each.done} of ${each.total}`))]);
    });
  }

  showProgress(instruments) {
    for (const card of this.#cards.values()) {
      card.showProgress(instruments.find(({ sequence }) => sequence?.id === card.id)?.run);
    }
  }
}
