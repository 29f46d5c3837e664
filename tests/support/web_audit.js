// What is wrong with a page for someone who uses a screen reader, or needs contrast (WCAG AA).
() => {
  const faults = [];
  const say = (what, element) => faults.push(`${what}: ${element.outerHTML.slice(0, 120)}`);
  const shown = (selector) => [...document.querySelectorAll(selector)].filter((e) => e.checkVisibility());
  for (const details of document.querySelectorAll("details")) details.open = true;

  for (const control of shown("a, button, input, select, textarea, progress, summary")) {
    const isField = control.matches("input, select, textarea, progress");
    const name = control.ariaLabel || (isField ? control.labels[0]?.textContent : control.textContent);
    if (!name?.trim()) say("no name", control);
    if (control.tabIndex < 0 && !control.matches("progress")) say("not reachable", control);
  }
  for (const image of shown("img:not([alt])")) say("no alt", image);
  const ids = [...document.querySelectorAll("[id]")].map((element) => element.id);
  if (new Set(ids).size < ids.length) faults.push("an id is used twice");
  if (shown("h1").length !== 1) faults.push("not one h1");
  if (document.documentElement.scrollWidth > innerWidth) faults.push("the page scrolls sideways");

  const channels = (colour) => colour.match(/[\d.]+/g).map(Number);
  const linear = (value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);
  const luminance = (colour) =>
    [0.2126, 0.7152, 0.0722].reduce((sum, weight, n) => sum + weight * linear(channels(colour)[n] / 255), 0);
  const behind = (element) => {
    const colour = getComputedStyle(element).backgroundColor;
    return channels(colour)[3] === 0 ? behind(element.parentElement) : colour;
  };
  const contrast = (one, other) => {
    const [dark, light] = [luminance(one), luminance(other)].sort((a, b) => a - b);
    return (light + 0.05) / (dark + 0.05);
  };
  for (const element of shown("body *:not(title)")) {
    const style = getComputedStyle(element);
    const hasText = [...element.childNodes].some((node) => node.nodeType === 3 && node.data.trim());
    const ink = element instanceof SVGElement ? style.fill : style.color;
    if (hasText && contrast(ink, behind(element)) < 4.5) say("faint text", element);
    const isBox = element.matches("input:not([type=radio], [type=file]), select, textarea");
    if (isBox && contrast(style.borderTopColor, behind(element)) < 3) say("faint border", element);
  }
  return faults;
}
