"""The page that shows the ways to convert a tariff's clause, and writes the one that is chosen."""

from urllib.parse import quote

from fastapi import HTTPException, Request, Response

from heatprice.analysis.rebasing import ConversionRequest, Preview
from heatprice.api.converting import read_request
from heatprice.jobs.converting import as_proposed, convert
from heatprice.present.rebasing import rebasing_blocks
from heatprice.web.page import KeptPage, Page, changing, follow_up, require, router
from heatprice.web.submissions import Fields, Sent
from indexfeed.core.errors import InputError, PipelineError
from indexfeed.core.hashing import sha256_of


def _require_tariff(page: Page, tariff: str) -> None:
    """Refuses those who may not decide on it, since a preview can name its contracts' prices."""
    if tariff not in page.state.workspace.tariffs.files:
        raise HTTPException(404)
    require(page.user.decides(tariff), "convert this tariff")


def _wanted(fields: Fields) -> ConversionRequest:
    names = "on", "index", "series", "base_months"
    on, index, series, months = (fields.line(name) or None for name in names)
    return read_request(on, index, series, None, months)


@router.get("/tariffs/{tariff}/convert")
def conversion_page(page: KeptPage, tariff: str) -> Response:
    _require_tariff(page, tariff)
    return _ways(page, tariff)


def _ways(page: Page, tariff: str, error: str = "") -> Response:
    found, blocks, indices = None, [], {}
    try:
        indices = dict(page.state.tariff(tariff).versions[-1].clauses.index)
        found = Preview(page.state, tariff, _wanted(page.query))
        _, *blocks = rebasing_blocks(found)  # the page has a heading of its own
    except PipelineError as refusal:
        error = error or str(refusal)
    ways = found.proposals if found and not found.obstacle else ()
    return page.render(
        "convert",
        422 if error else 200,
        id=tariff,
        found=found,
        answer=blocks,
        ways={each.way: sha256_of(each.text.encode()) for each in ways if not each.obstacle},
        indices={name: each.series for name, each in indices.items() if each.series},
        catalogue=page.state.listed.series,
        fields=page.query,
        error=error,
    )


@router.post("/tariffs/{tariff}/convert")
def write_version(request: Request, tariff: str, sent: Sent) -> Response:
    """Writes the version whose text was shown. A second click finds the first one's file."""
    shown, receipt = sent.get("way"), f"tariffs/{quote(tariff)}?converted=1"
    with changing(request) as page:
        _require_tariff(page, tariff)
        state = page.whole
        if sha256_of(as_proposed(state.tariff(tariff).versions[-1].text).encode()) == shown:
            return page.redirect(receipt)
        try:
            found = Preview(state, tariff, wanted := _wanted(page.query))
            ways = {sha256_of(each.text.encode()): each.way for each in found.proposals}
            if shown not in ways:
                raise InputError("The values or the tariff have changed since. Look again.")
            convert(state, tariff, wanted, ways[shown], str(page.user.login))
        except PipelineError as error:
            return _ways(page, tariff, str(error))
    follow_up(page.visit, [tariff])
    return page.redirect(receipt)
