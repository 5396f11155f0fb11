"""The page that takes a value, a file or a pay table back, after showing what rests on it."""

from datetime import date
from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import AfterValidator, BaseModel

from heatprice.jobs.intake.preview import price_effects
from heatprice.jobs.intake.withdrawing import Withdrawal, carry_out
from heatprice.ledger.state import State
from heatprice.present.intake import effect_blocks, withdrawal_blocks
from heatprice.web.page import KeptPage, Page, changing, require, router
from heatprice.web.submissions import Sent
from indexfeed.core.errors import InputError
from indexfeed.core.periods import Period
from indexfeed.store.tables import WITHDRAWALS


class Unwanted(BaseModel):
    """What an address names: a pay table, or a file, some of its series or one of its values."""

    pay_table: date | None = None
    file: str = ""
    series: list[str] = []
    period: Annotated[str, AfterValidator(lambda text: str(Period.parse(text)))] | None = None
    base_year: list[int] = []

    def withdrawal(self, state: State) -> Withdrawal:
        if self.pay_table:
            return Withdrawal.of_pay_table(state, self.pay_table)
        period = Period.parse(self.period) if self.period else None
        return Withdrawal.of_file(state, self.file, self.series, period, self.base_year)


@router.get("/withdraw/")
def withdrawal_page(page: KeptPage, what: Annotated[Unwanted, Query()]) -> Response:
    require(page.visit.editor, "withdraw values")
    return _preview(page, what, page.query.get("why", ""))


def _preview(page: Page, what: Unwanted, why: str, error: str = "") -> Response:
    withdrawal = what.withdrawal(page.state)
    effects = price_effects(page.state, [], withdrawal.values)
    return page.render(
        "withdraw",
        422 if error else 200,
        what=what,
        withdrawal=withdrawal,
        values=withdrawal_blocks(withdrawal),
        effects=effect_blocks(effects, page.user.edits),
        approved=[run for run in withdrawal.approved_runs if run[0] in page.tariffs],
        fields={"why": why},
        error=error,
    )


@router.post("/withdraw/")
def withdraw(request: Request, what: Annotated[Unwanted, Query()], sent: Sent) -> Response:
    """Withdraws exactly what was shown. A second click finds the first one's record."""
    why = sent.line("why")

    def as_shown(state: State) -> Withdrawal:
        withdrawal = what.withdrawal(state)
        if withdrawal.parts and withdrawal.digest != sent.get("digest"):
            raise InputError("The stored values have changed since this was shown. Look again.")
        return withdrawal

    with changing(request) as page:
        require(page.visit.editor, "withdraw values")
        account = page.user.account
        if not why:
            return _preview(page, what, why, "Reason: is empty. Say why it is withdrawn.")
        try:
            carry_out(page.whole, as_shown, by=page.visit.editor, account=account, why=why)
        except InputError as error:
            return _preview(page.refreshed(), what, why, str(error))
        own = page.whole.refreshed().snapshot.rows(WITHDRAWALS, account=account, reason=why)
        if not own or what.file not in ("", own[-1]["raw_sha256"]):  # somebody else was first
            return _preview(page, what, why)
        first = next(row for row in own if row["withdrawn_at"] == own[-1]["withdrawn_at"])
        return page.redirect(f"files/{first['raw_sha256']}?withdrawn=1")
