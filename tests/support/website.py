"""Switches a workspace's website on, and reads it."""

from datetime import UTC, datetime
from io import BytesIO

from pypdf import PdfReader

from heatprice.jobs.publishing.website import write_website
from support.documents import plain

LETTERHEAD = '[documents]\nname = "Stadtwerke Musterstadt"\nletter.signer = ["Siggi Signer"]\n'


def set_website(home, settings="publish = true"):
    home.write("heatprice.toml", f"{LETTERHEAD}formats = []\n[website]\n{settings}\n")


def written_on(home, day):
    return write_website(home.state(datetime.fromisoformat(day).replace(hour=12, tzinfo=UTC)))


def site_files(home):
    """Each file's content, by its path below `public/`."""
    root = home.path / "public"
    files = (path for path in sorted(root.rglob("*")) if path.is_file())
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in files}


def page_text(home, folder="t"):
    return plain((home.path / "public" / folder / "index.html").read_bytes())


def found_on_site(home, *words):
    """The words that stand in any path, page's source, or PDF's text, metadata or tags."""
    texts = []
    for name, content in site_files(home).items():
        texts += [name, content.decode(errors="replace") if name.endswith("html") else ""]
        if content.startswith(b"%PDF"):
            pdf = PdfReader(BytesIO(content))
            texts += [page.extract_text() for page in pdf.pages]
            texts += [str(pdf.metadata), pdf.xmp_metadata.stream.get_data().decode()]
            texts += (str(pdf.get_object(number)) for number in pdf.xref[0] if number)
    whole = " ".join(" ".join(texts).split())
    return [word for word in words if word in whole]
