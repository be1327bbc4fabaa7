// When to ask. The station answers on the thread that also scores its intervals, so requests go
// one at a time with a gap after each, and none goes while the tab is hidden.

import { Refusal, request } from "./rest.js";

const GAP_MS = 100;
const RETRY_MS = 1500;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * A feed has `path()`, which is null while there is nothing to ask, and `take(answer)`, which
 * gives the milliseconds until it is wanted again. The first feed leads: after any break it is
 * asked before the others, since the station may be another one by then.
 */
export class Poller {
  #feeds;
  #unreachable;
  #due = new Map();
  #wake = () => {};

  constructor(feeds, unreachable) {
    this.#feeds = feeds;
    this.#unreachable = unreachable;
    this.refresh();
    document.addEventListener("visibilitychange", () => this.refresh());
  }

  /** Ask for these feeds, or all, as soon as may be. An answer on its way is out of date. */
  refresh(...names) {
    for (const name of names.length ? names : Object.keys(this.#feeds)) {
      this.#due.set(name, { at: 0 });
    }
    this.#wake();
  }

  async run() {
    for (;;) {
      const [name, due] = [...this.#due]
        .filter(([name]) => this.#feeds[name].path() !== null)
        .reduce((first, other) => (other[1].at < first[1].at ? other : first));
      const wait = due.at - performance.now();
      if (document.hidden || wait > 0) {
        await new Promise((resolve) => {
          this.#wake = resolve;
          if (!document.hidden) setTimeout(resolve, wait + 1);
        });
      } else {
        await sleep(await this.#ask(name, due));
      }
    }
  }

  /** Gives the gap to leave after it. */
  async #ask(name, due) {
    const feed = this.#feeds[name];
    let answer;
    try {
      answer = await request(feed.path());
    } catch (error) {
      // A user who has just left is refused; that is no fault of the link.
      if (error instanceof Refusal && error.status < 500 && feed.refused) {
        due.at = performance.now() + RETRY_MS;
        feed.refused();
        return GAP_MS;
      }
      this.#unreachable();
      this.refresh();
      return RETRY_MS;
    }
    if (this.#due.get(name) === due) {
      due.at = performance.now() + RETRY_MS;
      try {
        due.at = performance.now() + feed.take(answer);
      } catch (error) {
        reportError(error);
      }
    }
    return GAP_MS;
  }
}
