// Sets the blocks of blocks.py. Strings from the JSON are only ever placed, never evaluated.
#let doc = json(bytes(sys.inputs.document))

#let ink = rgb("#1b2733")
#let accent = rgb("#17456e")
#let muted = rgb("#52606d")
#let rule = rgb("#cfd6dd")
#let tint = rgb("#edf3f8")
#let alarm = rgb("#a4161a")
#let bars = (fuel: rgb("#d9730d"), other: rgb("#7d9bb8"), total: accent)
#let is-letter = doc.blocks.first().kind == "address"

#set document(title: doc.title, author: if doc.name == "" { () } else { doc.name })
#set text(
  font: "Libertinus Serif", size: 10pt, lang: "de", fill: ink,
  number-type: "lining", hyphenate: false, ligatures: false,
)
#set par(leading: 0.52em, spacing: if is-letter { 1.15em } else { 0.8em })
#set page(
  paper: "a4",
  margin: (left: 25mm, right: 20mm, top: 18mm, bottom: 20mm),
  header: align(right, text(8.5pt, weight: "bold", fill: alarm, tracking: 0.06em, upper(doc.stamp))),
  footer: context {
    set text(8pt, fill: muted)
    grid(
      columns: (1fr, 25mm), align: (left, right), inset: (top: 4pt), stroke: (top: 0.4pt + rule),
      doc.footer,
      [Seite #counter(page).display() von #counter(page).final().first()],
    )
  },
)
// A word too long for any line, such as an address, may break anywhere.
#show regex("\\S{60,}"): it => it.text.clusters().map(box).join(sym.zws)
#show heading: set text(fill: accent)
#show heading.where(level: 1): set text(if is-letter { 14pt } else { 22pt })
#show heading.where(level: 1): set block(above: 0pt, below: 8pt)
#show heading.where(level: 2): set text(if is-letter { 10pt } else { 12.5pt })
#show heading.where(level: 2): set block(above: 14pt, below: 7pt)
#show heading.where(level: 3): set text(10.5pt, fill: ink)
#show heading.where(level: 3): set block(above: 14pt, below: 6pt)

#let letterhead = if doc.logo != none or doc.name != "" or doc.address + doc.contact != () {
  block(below: 16pt, grid(
    columns: (50mm, 1fr), align: (left + top, right + top),
    if doc.logo != none {
      let picture = image.with(bytes(doc.logo), alt: "Logo " + doc.name)
      context if measure(picture(height: 14mm)).width > 50mm { picture(width: 50mm) } else {
        picture(height: 14mm)
      }
    },
    {
      text(11pt, weight: "bold", fill: accent, doc.name)
      for lines in (doc.address, doc.contact).filter(lines => lines != ()) {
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

#let tabled(it) = block(breakable: it.rows.len() > 9, above: 7pt, below: 7pt, {
  set text(9.5pt, number-width: "tabular")
  set par(leading: 0.4em)
  table(
    columns: it.columns.map(each => (text: 1fr, plot: 34mm).at(each.style, default: auto)),
    align: it.columns.map(each => horizon + if each.style == "number" { right } else { left }),
    inset: (x, _) => (left: if x == 0 { 5pt } else { 9pt }, right: 5pt, y: 3.6pt),
    stroke: (_, y) => (bottom: if y == 0 { 0.7pt + accent } else { 0.4pt + rule }),
    table.header(..it.columns.map(each => text(8.5pt, weight: "bold", fill: accent, each.title))),
    ..it.rows.map(row => row.cells.map(each => cell(each, strong: row.strong))).flatten(),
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
  block(width: 100%, inset: 7pt, below: 6pt, fill: tint, breakable: false, strong(it.text))
} else { par(it.text) }

#let banner(it) = {
  let colour = if it.tone == "alarm" { alarm } else { rgb("#8a5a00") }
  block(
    width: 100%, inset: (x: 8pt, y: 6pt), above: 5pt, below: 9pt,
    fill: colour.lighten(91%), stroke: (left: 2.5pt + colour),
    text(weight: "bold", fill: colour, it.title) + " " + it.text,
  )
}

// DIN 5008, form B: the window starts 45 mm from the top edge and is 45 mm high.
#let address(it) = block(width: 100%, height: 74mm, {
  letterhead
  let sender = (doc.name, ..doc.address).filter(line => line != "").join(" · ")
  place(top + left, dy: 30mm, box(width: 80mm, text(7pt, fill: muted, sender)))
  place(bottom + right, dy: -5mm, it.date)
})

#for it in doc.blocks {
  if it.kind == "title" {
    if not is-letter {
      pagebreak(weak: true)
      letterhead
    }
    heading(level: 1, it.text)
    block(below: 6pt, text(if is-letter { 10pt } else { 13pt }, it.subject))
    block(above: 6pt, below: 11pt, text(fill: muted, it.detail))
  } else if it.kind == "heading" { heading(level: it.level, it.text) }
  else if it.kind == "bullets" {
    set text(if is-letter { 8.5pt } else { 9pt })
    list(..it.items)
  }
  else {
    let setters = (
      paragraph: paragraph, banner: banner, table: tabled, values: values,
      equation: equation, address: address,
    )
    setters.at(it.kind)(it)
  }
}
