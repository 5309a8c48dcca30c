// Runs whenever a widget is drawn, and gives the page what it lacks. scripts.py supplies `held`.

function add(tag, textContent) {
  return document.head.appendChild(Object.assign(document.createElement(tag), { textContent }))
}

if (window.Bokeh?.version !== held.version) {
  window.Bokeh = undefined // or it would stay in place of ours
  add("script", held.bokeh).remove()
}
for (const [name, script] of Object.entries(held.plugins)) {
  if (!window.Bokeh[name]) add("script", script).remove()
}
if (!window.importShim) {
  window.esmsInitOptions = { shimMode: true }
  add("script", held.shims).remove()
}
// ipywidgets does not mark a widget whose kernel was replaced, or whose notebook was closed and
// opened again, but sending to it fails. So it sends a trifle once it is drawn, and when the user
// reaches for it.
function tryKernel(widget) {
  const view = window.Bokeh.index.roots.find(({ el }) => widget.contains(el))
  try {
    view?.model.setv({ tags: [Math.random()] })
  } catch {
    widget.classList.add("jupyter-widgets-disconnected")
  }
  widget.wasTried = Boolean(view)
}
if (!window.sccsTriesKernels) {
  window.sccsTriesKernels = true
  const reached = ({ target, relatedTarget }) => {
    const widget = target.closest?.(".sccs-widget:not(.jupyter-widgets-disconnected)")
    if (widget && !widget.contains(relatedTarget)) tryKernel(widget)
  }
  for (const type of ["pointerover", "focusin"]) document.addEventListener(type, reached)
  const drawn = document.getElementsByClassName("sccs-widget")
  setInterval(() => [...drawn].filter((one) => !one.wasTried).forEach(tryKernel), 500)
}
document.getElementById("sccs-widgets")?.remove()
add("style", held.style).id = "sccs-widgets"
