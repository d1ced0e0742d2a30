// Draw a figure into `element`, or update the one that is there, in the page's own colours.
function drawFigure(element, figure) {
  const page = getComputedStyle(element);
  const layout = {
    ...figure.layout,
    font: { family: page.fontFamily, size: Math.round(0.82 * parseFloat(page.fontSize)), color: page.color, ...figure.layout.font },
    modebar: { bgcolor: "rgba(0,0,0,0)", color: "#8A8F98", activecolor: page.color },
  };
  return Plotly.react(element, figure.data, layout, {
    displaylogo: false,
    showTips: false,
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
  });
}
