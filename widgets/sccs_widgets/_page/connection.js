// A served page's line to its server. page.py puts this before page.js; visit.py is the other end.

const BETWEEN_TRIES = 1500 // ms
const SILENCE = 3000 // ms without an answer before the line is doubted

/** Notices that the line is dead, and reloads the page once the server answers again. */
class Connection {
  constructor(model, root, outbox) {
    Object.assign(this, { model, root, outbox, isLost: false, visit: model.visit })
    this.tidyAddress()
    this.greet()
    const shared = Bokeh.documents.find((own) => own.get_model_by_id(model.holder))
    shared.on_event("connection_lost", () => this.lose())
    addEventListener("pagehide", () => this.putAside())
    addEventListener("pageshow", (event) => event.persisted && location.reload())
    // After a sleep, the line can be dead without either end having closed it.
    const ask = () => document.hidden || outbox.sent || outbox.add({ ping: true })
    addEventListener("online", ask)
    document.addEventListener("visibilitychange", ask)
    this.watch()
  }

  /** The address names this visit. A secret moves from it to a cookie, if Python names one. */
  tidyAddress() {
    const { name, key, secret } = this.visit
    const address = new URL(location.href)
    if (key) address.searchParams.set(name, key)
    if (secret && address.searchParams.has("token")) {
      const token = encodeURIComponent(address.searchParams.get("token"))
      const secure = location.protocol === "https:" ? "; secure" : ""
      document.cookie = `${secret}=${token}; samesite=lax${secure}`
      address.searchParams.delete("token")
    }
    history.replaceState(history.state, "", address)
  }

  /** Says which browser this is, and sends again what the page before this had no answer to. */
  greet() {
    const { cookie, recalled } = this.visit
    const own = document.cookie.split("; ").find((pair) => pair.startsWith(`${cookie}=`))
    const browser = own?.split("=")[1] || crypto.getRandomValues(new Uint32Array(4)).join("-")
    document.cookie = `${cookie}=${browser}; path=/; max-age=31536000; samesite=lax`
    const left = JSON.parse(sessionStorage.getItem(`sccs-${recalled}`) ?? "[]")
    sessionStorage.removeItem(`sccs-${recalled}`)
    const unanswered = left.slice(left.findIndex(({ id }) => id === this.model.answered) + 1)
    const files = new Set(unanswered.filter(({ file }) => file).map(({ file }) => file.name))
    this.outbox.add({ browser, files: [...files] })
    for (const message of unanswered) {
      if (!message.file) this.outbox.add({ ...message, again: true })
    }
  }

  /** Of a file, only the name is put aside, since a browser may write its storage to disk. */
  putAside() {
    const left = [this.outbox.sent, ...this.outbox.waiting]
      .filter((message) => message?.key)
      .map(({ id, key, value, file }) => (file ? { id, file } : { id, key, value }))
    if (left.length) sessionStorage.setItem(`sccs-${this.visit.key}`, JSON.stringify(left))
  }

  /** A busy server answers nothing. One that answers all but our message has not received it. */
  async watch() {
    let doubted = null
    let doubts = 0
    let silences = 0
    while (!this.isLost) {
      await pause(SILENCE)
      const sent = this.outbox.sent
      if (!sent || sent !== doubted) {
        doubted = sent
        doubts = silences = 0
        continue
      }
      const answer = await this.probe()
      doubts = answer === "there" ? doubts + 1 : 0
      silences = answer === "busy" ? silences + 1 : 0 // a network that swallows all looks busy too
      const isDead = answer === "absent" || doubts > (sent.file ? 20 : 2) || silences > 10
      if (isDead && this.outbox.sent === sent) this.lose()
    }
  }

  async probe() {
    const address = `${location.pathname.replace(/\/+$/, "")}/metadata`
    try {
      const signal = AbortSignal.timeout(SILENCE)
      const { status } = await fetch(address, { cache: "no-store", redirect: "manual", signal })
      return status < 500 ? "there" : "absent" // a proxy answers for a server that is down
    } catch (error) {
      return error.name === "TimeoutError" ? "busy" : "absent"
    }
  }

  async lose() {
    if (this.isLost) return
    this.isLost = true
    this.root.activeElement?.blur() // what was being typed joins the outbox
    this.root.querySelector(".page").inert = true
    const isOwed = [this.outbox.sent, ...this.outbox.waiting].some((message) => message?.key)
    const notice = Object.assign(document.createElement("p"), { className: "lost", role: "alert" })
    notice.textContent =
      "The connection to the server is lost. This page will come back by itself when the server " +
      `answers again.${isOwed ? " Your last change is not shown yet, and will be sent then." : ""}`
    this.root.prepend(notice)
    do await pause(BETWEEN_TRIES)
    while ((await this.probe()) !== "there")
    location.reload()
  }
}

function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds))
}
