// Sets the blocks of blocks.py. Strings from the JSON are only ever placed, never evaluated.
#let (sender, documents) = json(bytes(sys.inputs.content))

#let ink = rgb("#1b2733")
#let accent = rgb("#17456e")
#let muted = rgb("#52606d")
#let rule = rgb("#cfd6dd")
#let tint = rgb("#edf3f8")
#let alarm = rgb("#a4161a")
#let bars = (fuel: rgb("#d9730d"), other: rgb("#7d9bb8"), total: accent)
#let is-letter = documents.first().blocks.first().kind == "address"

#set document(title: documents.first().title, author: if sender.name == "" { () } else { sender.name })
#set document(keywords: sys.inputs.edition)
#set text(
  font: "Libertinus Serif", size: 10pt, lang: "de", fill: ink,
  number-type: "lining", hyphenate: false, ligatures: false,
)
#set par(leading: 0.52em, spacing: if is-letter { 1.15em } else { 0.8em })
// The sender's footer gets the room that it needs. A line of it holds over 120 letters.
#let footer-lines = sender.footer.map(line => calc.ceil(line.clusters().len() / 120)).sum(default: 0)
#set page(
  paper: "a4", footer-descent: 6mm,
  margin: (left: 25mm, right: 20mm, top: 18mm, bottom: 20mm + footer-lines * 3mm),
)
// A word too long for any line, such as an address, may break anywhere.
#let anywhere(it) = it.text.clusters().map(box).join(sym.zws)
#show regex("\\S{60,}"): anywhere
// A unit does not break at its slash.
#show regex("(€|ct)(/[\\w²³]+)+"): box
#show heading: set text(fill: accent)
#show heading.where(level: 1): set text(if is-letter { 14pt } else { 22pt })
#show heading.where(level: 1): set block(above: 0pt, below: 8pt)
#show heading.where(level: 2): set text(if is-letter { 11pt } else { 12.5pt })
#show heading.where(level: 2): set block(above: if is-letter { 18pt } else { 14pt }, below: 7pt)
#show heading.where(level: 3): set text(10.5pt, fill: ink)
#show heading.where(level: 3): set block(above: 14pt, below: 6pt)

#let letterhead = if sender.logo != none or sender.name != "" or sender.address + sender.contact != () {
  block(below: 16pt, grid(
    columns: (50mm, 1fr), align: (left + top, right + top),
    if sender.logo != none {
      let picture = image.with(bytes(sender.logo), alt: "Logo " + sender.name)
      context if measure(picture(height: 14mm)).width > 50mm { picture(width: 50mm) } else {
        picture(height: 14mm)
      }
    },
    {
      text(11pt, weight: "bold", fill: accent, sender.name)
      for lines in (sender.address, sender.contact).filter(lines => lines != ()) {
        linebreak()
        text(8.5pt, fill: muted, lines.join(" · "))
      }
    },
  ))
}

#let bar(it) = box(width: 100%, height: 9pt, {
  place(dx: it.left * 100%, rect(width: it.width * 100%, height: 9pt, fill: bars.at(it.tone)))
  place(dx: it.zero * 100%, dy: -3pt, line(angle: 90deg, length: 15pt, stroke: 0.5pt + muted))
})

#let cell(it, strong: false) = if it.bar != none { bar(it.bar) } else {
  text(weight: if strong { "bold" } else { "regular" }, it.text)
  if it.note != "" {
    linebreak()
    text(8pt, fill: muted, it.note)
  }
}

#let gap = if is-letter { 10pt } else { 7pt }

#let table-row(it, position) = {
  let row = it.rows.at(position)
  let (first, ..others) = row.cells.zip(it.columns).map(
    ((each, column)) => cell(each, strong: row.strong or column.strong),
  )
  if row.role == "sequel" { return others }
  let later = it.rows.slice(position + 1)
  if row.role == "title" {
    // It would be repeated until the next title, so also above a plain row.
    let next = later.find(each => each.role in ("title", "plain"))
    return table.header(
      level: 2, repeat: next == none or next.role == "title",
      table.cell(colspan: it.columns.len(), stroke: (bottom: none), first),
    )
  }
  let sequels = (later + ((role: "end"),)).position(each => each.role != "sequel")
  if row.role == "part" { first = pad(left: 10pt, first) }
  if sequels > 0 { first = table.cell(rowspan: 1 + sequels, breakable: false, first) }
  (first, ..others)
}

#let is-long(it) = it.rows.len() > 9

#let tabled(it, sticky: false) = block(breakable: is-long(it), sticky: sticky, above: gap, below: gap, {
  set text(9.5pt, number-width: "tabular")
  set par(leading: 0.4em)
  table(
    columns: it.columns.map(each => (text: 1fr, plot: 34mm).at(each.style, default: auto)),
    align: it.columns.map(each => horizon + if each.style == "number" { right } else { left }),
    inset: (x, _) => (left: if x == 0 { 5pt } else { 9pt }, right: 5pt, y: 3.6pt),
    stroke: (_, y) => (bottom: if y == 0 { 0.7pt + accent } else { 0.4pt + rule }),
    table.header(..it.columns.map(each => text(8.5pt, weight: "bold", fill: accent, each.title))),
    ..range(it.rows.len()).map(position => table-row(it, position)).flatten(),
  )
})

#let values(it) = block(breakable: it.items.len() > 24, above: 5pt, below: 7pt, {
  let long = it.items.any(((label, value)) => calc.max(label.len(), value.len()) > 7)
  grid(
    columns: (1fr,) * if long { 6 } else { 12 }, gutter: 1.5pt, inset: 3pt, align: center,
    ..it.items.map(((label, value)) => grid.cell(fill: tint, {
      set par(leading: 0.35em)
      text(7.5pt, fill: muted, label)
      linebreak()
      text(9.5pt, value)
    })),
  )
})

#let tokens(list) = list.map(((role, body, subscript, tall, over, under)) => {
  let plain = math.upright(text(body))
  if role == "fraction" { math.frac(tokens(over), tokens(under)) }
  else if role == "operator" { h(0.25em) + math.class("normal", plain) + h(0.25em) }
  else if subscript != "" { math.attach(plain, b: math.upright(text(subscript))) }
  else if tall { math.class("normal", math.stretch(symbol(body), size: 2.1em)) }
  else if body == ";" { math.class("normal", plain) + h(0.25em) }
  else { math.class("normal", plain) }
}).join()

#let equation(it) = block(
  width: 100%, inset: (x: 8pt, y: 7pt), above: 6pt, below: 6pt, fill: tint, breakable: false,
  sticky: true,
  {
    set text(9.5pt, top-edge: "bounds", bottom-edge: "bounds")
    par(hanging-indent: 1.8em, leading: 0.6em, for piece in it.pieces {
      box(math.equation(alt: it.spoken, math.display(tokens(piece))))
      sym.zws
    })
  },
)

#let paragraph(it) = if it.style == "small" {
  block(above: 6pt, text(8.5pt, fill: muted, it.text))
} else if it.style in ("lead-in", "detail") {
  block(sticky: it.style == "lead-in", text(if is-letter { 10pt } else { 9pt }, it.text))
} else if it.style == "strong" {
  block(width: 100%, inset: 7pt, below: if is-letter { gap } else { 6pt }, fill: tint, breakable: false, strong(it.text))
} else { par(it.text) }

#let banner(it) = {
  let colour = if it.tone == "alarm" { alarm } else { rgb("#8a5a00") }
  block(
    width: 100%, inset: (x: 8pt, y: 6pt), breakable: false, above: 5pt, below: 9pt,
    fill: colour.lighten(91%), stroke: (left: 2.5pt + colour),
    text(weight: "bold", fill: colour, it.title) + " " + it.text,
  )
}

// The largest type in which an address stays inside its zone of the window.
#let recipient(lines) = {
  let at(size) = block(width: 80mm, text(size, par(leading: 0.5em, lines.join(linebreak()))))
  if lines.all(line => line.len() < 36) { return at(10pt) }
  context {
    let words = lines.join(" ").split().filter(word => word.len() < 60)
    let fits(size) = (
      measure(at(size)).height <= 25mm
        and words.all(word => measure(text(size, word)).width <= 80mm)
    )
    at(((10pt, 9pt, 8pt).filter(fits) + (7pt,)).first())
  }
}

// DIN 5008, form B. Heights are from the top edge, less the margin of 18 mm: the address from
// 62.7 mm, the facts from 50 mm, the subject at 98.5 mm, and the marks to fold and punch at.
#let address(it) = block(width: 100%, below: 0pt, {
  for (height, length) in ((105mm, 4mm), (148.5mm, 6mm), (210mm, 4mm)) {
    place(top + left, dx: -20mm, dy: height - 18mm, line(length: length, stroke: 0.3pt + muted))
  }
  place(top + left, block(width: 100%, letterhead))
  let back = (sender.name, ..sender.address).filter(line => line != "").join(" · ")
  place(top + left, dy: 29mm, block(
    width: 80mm, height: 14mm, align(bottom, text(7pt, fill: muted, back)),
  ))
  if it.recipient != () { place(top + left, dy: 46mm, recipient(it.recipient)) }
  grid(
    columns: (100mm, 1fr),
    block(height: 80.5mm),
    pad(top: 32mm, bottom: 6mm, grid(
      columns: (auto, 1fr), column-gutter: 3mm, row-gutter: 5pt,
      ..it.facts.map(((label, value)) => (text(9pt, fill: muted, label), text(9pt, {
        show regex("[^\\s-]{22,}"): anywhere
        value
      }))).flatten(),
    )),
  )
})

#let signature(it) = block(breakable: false, {
  par(it.greeting.join(linebreak()))
  if it.signer != () { block(above: 9mm, it.signer.join(linebreak())) }
  if it.enclosures != "" { block(text(8.5pt, fill: muted, it.enclosures)) }
})

#let title(it) = {
  if not is-letter { letterhead }
  heading(level: 1, it.text)
  let below = if it.detail == "" { 16pt } else { 6pt }
  block(below: below, text(if is-letter { 10pt } else { 13pt }, it.subject))
  if it.detail != "" { block(above: 6pt, below: 11pt, text(fill: muted, it.detail)) }
}

#let setters = (
  title: title, paragraph: paragraph, banner: banner, table: tabled, values: values,
  equation: equation, address: address, signature: signature,
  heading: it => heading(level: it.level, it.text),
  bullets: it => text(if is-letter { 8.5pt } else { 9pt }, list(..it.items)),
)

#let end(number) = label("end" + str(number))

// Each document starts a page, and counts its own.
#for (number, doc) in documents.enumerate() {
  page(
    header: align(right, text(8.5pt, weight: "bold", fill: alarm, tracking: 0.06em, upper(doc.stamp))),
    footer: text(8pt, fill: muted, grid(
      columns: (1fr, 25mm), align: (left, right), inset: (top: 4pt), stroke: (top: 0.4pt + rule),
      doc.footer,
      context {
        let before = if number == 0 { 0 } else { locate(end(number - 1)).page() }
        [Seite #(here().page() - before) von #(locate(end(number)).page() - before)]
      },
      ..if sender.footer != () {
        (grid.cell(colspan: 2, stroke: none, text(7pt, sender.footer.join(linebreak()))),)
      },
    )),
    {
      for (position, it) in doc.blocks.enumerate() {
        if it.kind == "title" and position > 0 and not is-letter { pagebreak(weak: true) }
        let next = doc.blocks.at(position + 1, default: (:))
        let has-footnote = it.kind == "table" and next.at("style", default: none) == "small"
        // A long table that stuck to its footnote would leave the page that it could start on.
        if has-footnote and not is-long(it) { tabled(it, sticky: true) } else { setters.at(it.kind)(it) }
      }
      [#metadata(none)#end(number)]
    },
  )
}
