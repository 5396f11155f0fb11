"""German text for an audit's figures, verdicts, causes and reasons."""

from collections.abc import Iterable

from heatprice.analysis.audit.findings import (
    Agreement,
    Finding,
    PossibleCause,
    Reason,
    Verdict,
    Vintage,
)
from heatprice.analysis.audit.messages import Obstacle, Slip
from heatprice.analysis.audit.sheets import Audit
from heatprice.calculation.inputs import Lack, Remedy, lacks_by_series
from heatprice.costs.yearly import STANDARD_CASES, Case
from heatprice.documents import german
from heatprice.documents.mathematics import symbol
from heatprice.documents.provenance import series_name
from indexfeed.core.exact import Exact
from indexfeed.core.periods import german_day

KINDS = {"net": "netto", "gross": "brutto"}
VERDICTS = {
    Verdict.MATCHES: "stimmt",
    Verdict.WITHIN_INPUT_ROUNDING: "im Rundungsrahmen",
    Verdict.DEVIATES: "weicht ab",
    Verdict.UNVERIFIED: "nicht prüfbar",
}
MEANINGS = {
    Verdict.MATCHES: "Die Nachrechnung ergibt genau die gedruckte Zahl.",
    Verdict.WITHIN_INPUT_ROUNDING: "Die gedruckten Mittelwerte ergeben eine andere Zahl. Sie sind"
    " aber gerundet, und es gibt ungerundete Werte, die zu ihnen und zum Preis passen.",
    Verdict.DEVIATES: "Die Angaben des Preisblatts ergeben eine andere Zahl, auch wenn man die"
    " Rundung gedruckter Mittelwerte berücksichtigt.",
    Verdict.UNVERIFIED: "Für die Nachrechnung fehlen Angaben. Das spricht weder für noch gegen die"
    " Zahl.",
}
AGREEMENTS = {
    Agreement.MATCHES: "bestätigt",
    Agreement.DIFFERS: "anders",
    Agreement.UNKNOWN: "offen",
}
SLIPS = {
    Slip.PRICE_CUT: "Der Preis wurde abgeschnitten statt gerundet.",
    Slip.PRICE_ROUNDED_TWICE: "Der Preis wurde zuerst auf {places} und dann erneut gerundet.",
    Slip.PRICE_ROUNDED: "Der Preis wurde auf {places} gerundet.",
    Slip.TWELVE_MONTHS: "Der Jahrespreis besteht aus zwölf gerundeten Monatsbeträgen.",
    Slip.ROUNDINGS_LEFT_OUT: "Die Rundungen innerhalb der Formel wurden weggelassen.",
    Slip.ROUNDINGS_SWAPPED: "In der Formel wurden Runden und Abschneiden vertauscht.",
    Slip.RATIOS_ROUNDED: "Jedes Indexverhältnis wurde auf {places} gerundet.",
    Slip.RATIOS_CUT: "Jedes Indexverhältnis wurde auf {places} abgeschnitten.",
    Slip.TERMS_ROUNDED: "Jeder gewichtete Summand wurde auf {places} gerundet.",
    Slip.TERMS_CUT: "Jeder gewichtete Summand wurde auf {places} abgeschnitten.",
    Slip.SUM_ROUNDED: "Die Summe in der Klammer wurde auf {places} gerundet.",
    Slip.SUM_CUT: "Die Summe in der Klammer wurde auf {places} abgeschnitten.",
    Slip.MEANS_UNROUNDED: "Die Mittelwerte wurden nicht gerundet.",
    Slip.MEANS_ROUNDED: "Die Mittelwerte wurden auf {places} gerundet.",
    Slip.PRINTED_WITHOUT_FACTOR: "{names} ist ohne den Verkettungsfaktor {0} gedruckt.",
    Slip.USED_WITHOUT_FACTOR: "{names} wurde ohne den Verkettungsfaktor {0} eingesetzt.",
    Slip.NO_VAT: "Es wurde keine Umsatzsteuer aufgeschlagen.",
    Slip.OTHER_VAT: "Es wurde mit {0}\xa0% Umsatzsteuer gerechnet.",
    Slip.GROSS_CUT: "Der Bruttopreis wurde abgeschnitten statt gerundet.",
    Slip.GROSS_ROUNDED_TWICE: "Der Bruttopreis wurde zuerst auf {places} und dann erneut gerundet.",
    Slip.GROSS_ROUNDED: "Der Bruttopreis wurde auf {places} gerundet.",
    Slip.GROSS_TWELVE_MONTHS: "Der Bruttopreis besteht aus zwölf gerundeten Brutto-Monatsbeträgen.",
    Slip.VAT_ON_UNROUNDED_RESULT: "Die Umsatzsteuer wurde auf das ungerundete Ergebnis der Formel"
    " aufgeschlagen.",
    Slip.VAT_ON_UNROUNDED_NET: "Die Umsatzsteuer wurde auf einen ungerundeten Nettopreis zwischen"
    " {0} und {1} aufgeschlagen.",
    Slip.VAT_ON_FORMULA_PRICE: "Die Umsatzsteuer wurde auf den Formelpreis {0} aufgeschlagen, nicht"
    " auf den gedruckten Nettopreis.",
    Slip.NET_FROM_GROSS: "Der Bruttopreis wurde zuerst festgelegt und der Nettopreis aus ihm"
    " zurückgerechnet.",
    Slip.GROSS_OF_PARTS: "Es wurden gerundete Bruttobeträge der Bestandteile addiert, statt die"
    " Umsatzsteuer auf die Nettosumme aufzuschlagen.",
    Slip.VAT_ON_SUM: "Der Bruttopreis schließt auch {names} ein.",
    Slip.REST_OF_SUM: "Die Umsatzsteuer wurde auf die Summe mit {names} aufgeschlagen; dieser Preis"
    " trägt den Rundungsrest.",
    Slip.TODAYS_VALUES: "Es wurde mit den amtlichen Werten gerechnet, nicht mit den gedruckten.",
    Slip.EARLIER_VALUES: "Es wurde mit den amtlichen Werten {vintage} gerechnet.",
    Slip.WINDOW_EARLIER: "Der Bezugszeitraum von {names} lag einen Monat früher.",
    Slip.WINDOW_LATER: "Der Bezugszeitraum von {names} lag einen Monat später.",
    Slip.WINDOWS_EARLIER: "Die Bezugszeiträume aller Mittelwerte lagen einen Monat früher.",
    Slip.WINDOWS_LATER: "Die Bezugszeiträume aller Mittelwerte lagen einen Monat später.",
    Slip.LINKED_BY_JANUARY: "Die Basisjahre wurden über den Januar verkettet.",
    Slip.LINKED_BY_ANNUAL_MEAN: "Die Basisjahre wurden über das Jahresmittel verkettet.",
}
OBSTACLES = {
    Obstacle.NOT_PRINTED: "Das Preisblatt nennt keinen Wert für {names}.",
    Obstacle.NEEDS_MONTHS: "Das Preisblatt nennt die Monatswerte hinter {names} nicht.",
    Obstacle.TAKEN_OVER: "Der Preis folgt aus früheren Preisen, die nicht vorliegen.",
    Obstacle.GIVES_BASE: "Der Basispreis ist aus diesem Preis zurückgerechnet.",
    Obstacle.AS_PRINTED: "Die Formel liegt nicht vor.",
    Obstacle.PROVISIONAL: "Gedruckt ist der vorläufige Preis; die Formel ergibt den endgültigen.",
    Obstacle.UNDECIDED: "Ob die Rundung der gedruckten Mittelwerte den Unterschied erklärt, lässt"
    " sich nur mit den Monatswerten entscheiden.",
    Obstacle.NO_VAT_RATE: "Für diesen Tag ist kein Umsatzsteuersatz hinterlegt.",
    Obstacle.NO_NET_AMOUNT: "Es ist kein Nettobetrag angegeben.",
    Obstacle.LACKS_VALUES: "Für diesen Bericht lagen nicht vor: {lacks}.",
    Obstacle.NO_BASE_YEAR: "Das Basisjahr von {names} ist nicht bekannt.",
    Obstacle.LATER_BASE_YEAR: "Die Werte liegen nur auf einem Basisjahr vor, das erst später"
    " erschien. Gebraucht würden: {lacks}.",
    Obstacle.STAND_IN: "Für {names} liegt nur eine Ersatzreihe vor. Sie ergibt eine andere Zahl.",
    Obstacle.PER_CONTRACT: "Der Ausgangspreis steht im einzelnen Vertrag.",
    Obstacle.FORMULA_FAILS: "Mit den amtlichen Werten lässt sich die Formel nicht ausrechnen.",
}
_IN_THE_FILE = {
    Remedy.NAME_SERIES: "keiner amtlichen Reihe zugeordnet",
    Remedy.ADD_SHEET: "weder Formel noch gedruckter Preis",
}


def number(value: Exact | None) -> str:
    return german.NOTHING if value is None else german.number(value)


def name_of(audit: Audit, figure: Finding) -> str:
    return figure.price if figure.is_fee else german.price_name(audit.version.clauses, figure.price)


def band_of(audit: Audit, figure: Finding) -> str:
    return "" if figure.is_fee else german.band(audit.version.clauses, figure.price, figure.band)


def unit_of(audit: Audit, figure: Finding) -> str:
    return "€" if figure.is_fee else german.unit(audit.version.clauses.price[figure.price].unit)


def customer(case: Case) -> str:
    """Names a standard case or the user's contract, in the accusative."""
    is_standard = case in STANDARD_CASES
    return f"den Standardfall {case.german}" if is_standard else "den angegebenen Vertrag"


def cause_text(cause: PossibleCause, audit: Audit) -> str:
    noun = "Nachkommastelle" if cause.places == (1,) else "Nachkommastellen"
    return SLIPS[cause.slip].format(
        *map(german.number, cause.figures),
        names=listed(cause.names, audit),
        places=f"{' oder '.join(map(str, cause.places))}\xa0{noun}",
        vintage=vintage_text(cause.vintage),
    )


def reason_text(reason: Reason, audit: Audit) -> str:
    names, lacks = listed(reason.names, audit), _lacks(reason.lacks, audit)
    return OBSTACLES[reason.obstacle].format(names=names, lacks=lacks)


def vintage_text(vintage: Vintage) -> str:
    if vintage.revised_at:
        day = german.short_day(german_day(vintage.revised_at))
        return f"im Stand vor der am {day} erfassten Revision"
    if vintage.known_on:
        return f"im Stand vom {german.short_day(vintage.known_on)}"
    return "im neuesten vorliegenden Stand"


def listed(names: Iterable[str], audit: Audit) -> str:
    """Lists prices by their names and indices by their symbols."""
    version = audit.version
    words = [
        german.price_name(version.clauses, name)
        if name in version.clauses.price
        else symbol(version, name)
        for name in names
    ]
    return german.listed(words)


def _lacks(lacks: Iterable[Lack], audit: Audit) -> str:
    parts = []
    for lack, periods in lacks_by_series(lacks).items():
        if lack.remedy in _IN_THE_FILE:
            parts.append(f"{listed([lack.series], audit)} ({_IN_THE_FILE[lack.remedy]})")
        else:
            base = f"Basis {lack.base_year}" if lack.base_year else ""
            facts = filter(None, (german.spans(periods), base))
            parts.append(f"{series_name(lack.series, audit.file.catalogue)} ({', '.join(facts)})")
    return "; ".join(parts)
