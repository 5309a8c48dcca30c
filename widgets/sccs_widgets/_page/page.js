// The browser's half of page.py. Any element with `data-key` is a control of form.py.

const REGIONS = ["header", "side", "main"]
const CHUNK = 1_500_000 // bytes; Jupyter and Bokeh both drop a connection on a large message
// What the user sets on each kind of element. `showValues` keeps all but `open` up to date.
const USERS_OWN = { INPUT: ["value", "checked"], TEXTAREA: ["value"], OPTION: ["selected"], DETAILS: ["open"] }

export function render({ model, el, view }) {
  if (el.firstChild) {
    // Panel 1.9 gives each further view of a widget the first one to fill.
    const isEmpty = ({ container }) => container?.parentNode && !container.firstChild
    view = [...Bokeh.index.all_views()].find((one) => one.model.id === view.model.id && isEmpty(one))
    return render({ model: view.model_proxy, el: view.container, view })
  }
  view.model.data.syncable = false // a notebook would send each change back as the user's

  // Figures are children of the host, and appear wherever the markup has a slot of their name.
  const host = document.createElement("div")
  const root = host.attachShadow({ mode: "open" })
  root.innerHTML = `<style></style><div class="page" tabindex="-1"><header id="header"></header>
    <aside id="side" aria-label="Settings"></aside><main id="main"></main></div>`
  root.querySelector("style").textContent = model.esm_constants.style
  el.append(host)

  const outbox = new Outbox(model, root.querySelector(".page"))
  const holder = view.model.document.get_model_by_id(model.holder)
  const figures = new Figures(holder, host, root)
  const update = (regions) => {
    keepingFocus(root, () => regions.forEach((id) => patch(root.getElementById(id), model[id])))
    showValues(root, outbox)
    figures.update()
  }
  // One message may change several properties, and they belong together.
  const changed = new Set()
  const soon = (region) => {
    if (!changed.size)
      queueMicrotask(() => {
        if (changed.has("answered")) outbox.answered(model.answered)
        update(REGIONS.filter((name) => changed.has(name)))
        changed.clear()
      })
    changed.add(region)
  }
  for (const name of [...REGIONS, "answered"]) model.on(name, () => soon(name))
  holder.properties.tags.change.connect(() => soon("figures"))
  model.on("msg:custom", save)
  model.on("remove", () => figures.remove())
  listen(root, outbox)
  takeDrops(outbox.page, outbox)
  takeShortcuts(root, outbox, view.root.el)
  update(REGIONS)
  if (model.visit.name) new Connection(model, root, outbox)
  else greetKernel(model, root, view.model.document)
}

/** A notebook can hear of changes from now on. In a user's own Panel layout it never does after a
 * reload, so there the page is inert until the kernel answers. */
function greetKernel(model, root, shared) {
  if (shared.roots().some(({ type }) => type.endsWith("CommManager"))) {
    const page = root.querySelector(".page")
    const notice = Object.assign(document.createElement("p"), { className: "unanswered" })
    notice.textContent = "Waiting for the kernel. If it is idle, run this cell again."
    root.prepend(notice)
    page.inert = true
    model.on("answered", () => {
      notice.remove()
      page.inert = false
    })
  }
  model.send_msg({ id: Math.random().toString(36) })
}

/** Sends one message at a time. A slider's waiting position gives way to its next. */
class Outbox {
  constructor(model, page) {
    Object.assign(this, { model, page, waiting: [], sent: null })
  }

  add(message) {
    const last = this.waiting.at(-1)
    if (last?.moving && last.key === message.key) this.waiting.pop()
    this.waiting.push(message)
    this.page.classList.add("waiting")
    // A key on a slider is both a move and its end. They go as one, if the move waits a moment.
    if (message.moving) setTimeout(() => this.next())
    else this.next()
  }

  async next() {
    this.page.classList.toggle("waiting", Boolean(this.sent || this.waiting.length))
    if (this.sent || !this.waiting.length) return
    const message = (this.sent = { ...this.waiting.shift(), id: Math.random().toString(36) })
    if (message.chunk) message.value = await base64(message.chunk)
    if (this.page.inert) return // the line is dead, and the next page sends it
    this.model.send_msg({ ...message, chunk: null })
  }

  answered(id) {
    if (this.sent?.id !== id) return
    this.sent = null
    this.next()
  }

  holds(key) {
    return this.sent?.key === key || this.waiting.some((message) => message.key === key)
  }
}

class Figures {
  constructor(holder, host, root) {
    Object.assign(this, { holder, host, root, shown: new Map() })
  }

  update() {
    const figures = this.holder.tags
    this.remove(figures)
    for (const figure of figures) {
      if (this.shown.has(figure) || !this.root.querySelector(`slot[name="${figure.id}"]`)) continue
      const building = Bokeh.index.build_view(figure).then((view) => {
        view.el.slot = figure.id
        view.build(this.host)
        return view
      })
      this.shown.set(figure, building)
    }
  }

  remove(kept = []) {
    for (const [figure, building] of this.shown) {
      if (kept.includes(figure)) continue
      this.shown.delete(figure)
      building.then((view) => view.remove())
    }
  }
}

function listen(root, outbox) {
  const on = (type, handle) =>
    root.addEventListener(type, (event) => {
      const control = event.target.closest?.("[data-key]")
      if (control) handle(control, control.dataset.key, event)
    })
  on("click", (control, key) => {
    if (control.tagName === "BUTTON" && !control.ariaDisabled) outbox.add({ key, value: control.value })
  })
  on("input", (control, key) => {
    if (control.type === "range") outbox.add({ key, value: control.value, moving: true })
    else if (control.matches("[type=text], textarea")) control.typing = true
  })
  on("change", (control, key) => {
    control.typing = false
    if (control.type === "file") upload(outbox, key, control.files), (control.value = "")
    else outbox.add({ key, value: control.type === "checkbox" ? control.checked : control.value })
  })
  // JupyterLab cancels what Enter does in a box. Leaving the box commits it anywhere.
  on("keydown", (control, key, event) => {
    if (event.key !== "Enter" || control.type !== "text" || event.isComposing) return
    control.blur()
    control.focus()
  })
  on("focusout", (control) => (control.typing = false))
  on("pointerdown", (control) => (control.held = control.type === "range"))
  for (const type of ["pointerup", "pointercancel"]) on(type, (control) => (control.held = false))

  root.addEventListener("click", ({ target }) => {
    if (target.matches(".enlarge")) enlarge(target)
    // A page that has the window to itself opens each view at its top.
    if (target.closest(".tabs button") && root.querySelector(".brand")) window.scrollTo(0, 0)
  })
}

function enlarge(button) {
  button.ariaPressed = button.ariaPressed ? null : "true"
  button.closest("figure").scrollIntoView({ block: "nearest" })
}

/** A file may be dropped anywhere on the page. */
function takeDrops(page, outbox) {
  for (const type of ["dragenter", "dragover", "dragleave", "drop"]) {
    page.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return
      event.preventDefault() // or the file would replace the page
      event.stopPropagation()
      page.classList.toggle("dropping", type === "dragenter" || type === "dragover")
      const key = event.target.closest(".drop")?.querySelector("input").dataset.key ?? "files"
      if (type === "drop") upload(outbox, key, event.dataTransfer.files)
    })
  }
}

function takeShortcuts(root, outbox, frame) {
  frame.dataset.lmSuppressShortcuts = "true" // or typing would be JupyterLab's commands
  const act = (event) => {
    const target = event.composedPath()[0]
    if (event.key === "Escape") {
      if (target.matches?.(".help")) target.blur()
      else root.querySelectorAll(".enlarge[aria-pressed]").forEach(enlarge)
    }
    if (!(event.ctrlKey || event.metaKey)) return
    const letter = event.key.toLowerCase()
    const notebook = frame.closest(".jp-Notebook")
    if (letter === "s" && notebook) {
      notebook.dispatchEvent(new KeyboardEvent("keydown", event))
    } else if (["z", "y"].includes(letter) && !target.typing && !outbox.page.inert) {
      outbox.add({ key: letter === "z" && !event.shiftKey ? "undo" : "redo", value: "" })
    } else return
    event.preventDefault()
    event.stopPropagation()
  }
  root.addEventListener("keydown", act)
  // A page that has the window to itself also gets the keys that are pressed with nothing in focus.
  document.addEventListener("keydown", (event) => {
    if (event.target === document.body && root.querySelector(".brand")) act(event)
  })
}

function upload(outbox, key, files) {
  for (const file of files) {
    for (let start = 0; start === 0 || start < file.size; start += CHUNK) {
      const chunk = file.slice(start, start + CHUNK)
      outbox.add({ key, chunk, file: { name: file.name, size: file.size, start } })
    }
  }
}

function base64(blob) {
  return new Promise((resolve) => {
    const reader = new FileReader()
    reader.onloadend = () => resolve(reader.result?.split("base64,")[1] ?? null)
    reader.readAsDataURL(blob)
  })
}

function save({ name, content }) {
  const bytes = Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0))
  const link = document.createElement("a")
  Object.assign(link, { href: URL.createObjectURL(new Blob([bytes])), download: name }).click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000)
}

/** Elements that stay are kept, and so is the user's grip on them. */
function patch(region, markup) {
  const callbacks = {
    beforeNodeMorphed: (old, fresh) => !old.isEqualNode(fresh),
    // A track that changed under a drag would move the handle.
    beforeAttributeUpdated: (name, element) =>
      !USERS_OWN[element.tagName]?.includes(name) &&
      !(name === "aria-pressed" && element.matches(".enlarge")) &&
      !(element.held && ["min", "max"].includes(name)),
  }
  Idiomorph.morph(region, markup, { morphStyle: "innerHTML", restoreFocus: false, callbacks })
}

/** If the focused button goes, the focus passes to the button that is then in its place. */
function keepingFocus(root, change) {
  const focused = root.activeElement
  const region = focused?.closest("header, aside, main")
  const buttons = () => [...(region?.querySelectorAll("button") ?? [])]
  const earlier = buttons().filter(
    (button) => focused.compareDocumentPosition(button) & Node.DOCUMENT_POSITION_PRECEDING,
  )
  change()
  if (!region || root.activeElement) return
  const now = buttons()
  const before = earlier.findLast((button) => button.isConnected)
  const next = root.getElementById(focused.id) ?? now[now.indexOf(before) + 1] ?? before
  next?.focus({ preventScroll: true })
}

/** A control shows the study's value, unless the user is ahead of the study. */
function showValues(root, outbox) {
  for (const control of root.querySelectorAll("[data-value]")) {
    if (control.typing || control.held || outbox.holds(control.dataset.key)) continue
    const value = control.dataset.value
    if (control.type === "checkbox") control.checked = value === "true"
    else if (control.value !== value) control.value = value
  }
}
