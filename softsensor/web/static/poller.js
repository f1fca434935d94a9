// Asks the service for news, one request at a time, and knows when what it has is too old.

const PAUSE = 500; // milliseconds, from an answer to the next request
const FRESH_FOR = 4000; // from the request, as an answer can be held up on its way
const GIVE_UP_AFTER = 10000;

export class Poller {
  #url;
  #onReply;
  #onSilence;
  #run = new AbortController();
  #expiry;
  #serviceTime;

  /** `onReply(reply, fresh)` takes each answer. `onSilence(cause)` says that they have ceased. */
  constructor({ url, onReply, onSilence }) {
    this.#url = url;
    this.#onReply = onReply;
    this.#onSilence = onSilence;
    this.#expireIn(FRESH_FOR);
    document.addEventListener("visibilitychange", () => this.restart());
  }

  /** Drops the request under way, and asks anew. A hidden page asks nothing. */
  async restart() {
    this.#run.abort();
    const { signal } = (this.#run = new AbortController());
    if (document.hidden) {
      clearTimeout(this.#expiry);
      this.#expiry = undefined;
      this.#onSilence("hidden");
      return;
    }
    if (this.#expiry === undefined) this.#expireIn(FRESH_FOR);
    while (!signal.aborted) {
      await this.#ask(signal);
      await new Promise((resolve) => setTimeout(resolve, PAUSE));
    }
  }

  async #ask(dropped) {
    const asked = performance.now();
    const reply = await fetchJson(this.#url(), dropped);
    if (dropped.aborted) return;
    if (!reply?.now) {
      this.#onSilence("lost");
    } else if (reply.now !== this.#serviceTime) {
      // a cache on the way would repeat it
      this.#serviceTime = reply.now;
      const freshFor = asked + FRESH_FOR - performance.now();
      this.#onReply(reply, freshFor > 0);
      this.#expireIn(freshFor);
    }
  }

  #expireIn(milliseconds) {
    clearTimeout(this.#expiry);
    this.#expiry = setTimeout(() => this.#onSilence("lost"), milliseconds);
  }
}

/** Null for any failure, such as a proxy's error page. */
async function fetchJson(url, dropped) {
  const request = new AbortController();
  const abort = () => request.abort();
  const timer = setTimeout(abort, GIVE_UP_AFTER);
  dropped.addEventListener("abort", abort);
  try {
    const response = await fetch(url, { signal: request.signal, cache: "no-store" });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  } finally {
    clearTimeout(timer);
    dropped.removeEventListener("abort", abort);
  }
}
