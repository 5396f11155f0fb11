"""Why a figure cannot be judged, and why it may deviate.

Each member's value is its English template. The German report has a translation for each.
"""

from enum import Enum, unique


@unique
class Obstacle(Enum):
    """Why a figure cannot be judged."""

    NOT_PRINTED = "the sheet does not state {names}"
    NEEDS_MONTHS = "the sheet does not state the monthly values behind {names}"
    TAKEN_OVER = "the chain is taken over at this price"
    GIVES_BASE = "the base price is worked back from it"
    AS_PRINTED = "it is as_printed, so the file has no formula for it"
    PROVISIONAL = "it is the provisional price, and the formula gives the final one"
    UNDECIDED = (
        "the rounding of the sheet's means can be neither shown to explain it nor ruled out;"
        " give the monthly values"
    )
    NO_VAT_RATE = "no VAT rate is known for its date"
    NO_NET_AMOUNT = "it has no net amount"
    # Against the official values:
    LACKS_VALUES = "official values are lacking: {lacks}"
    NO_BASE_YEAR = "the file gives no base_year for {names}"
    LATER_BASE_YEAR = "the store has only a base year that appeared later; import {lacks}"
    STAND_IN = "the store has only the stand_in of {names}, which gives another figure"
    PER_CONTRACT = "its base price is agreed by contract"
    FORMULA_FAILS = "it cannot be computed from the official values"


@unique
class Slip(Enum):
    """What may have been done differently from the clause."""

    PRICE_CUT = "the price is cut, not rounded"
    PRICE_ROUNDED_TWICE = "the price is first rounded to {places}"
    PRICE_ROUNDED = "the price is rounded to {places}"
    TWELVE_MONTHS = "the yearly price is twelve rounded monthly amounts"
    ROUNDINGS_LEFT_OUT = "the roundings inside the formula are left out"
    ROUNDINGS_SWAPPED = "rounding and cutting are swapped inside the formula"
    RATIOS_ROUNDED = "each index ratio is rounded to {places}"
    RATIOS_CUT = "each index ratio is cut to {places}"
    TERMS_ROUNDED = "each weighted term is rounded to {places}"
    TERMS_CUT = "each weighted term is cut to {places}"
    SUM_ROUNDED = "the sum in brackets is rounded to {places}"
    SUM_CUT = "the sum in brackets is cut to {places}"
    MEANS_UNROUNDED = "the means are not rounded"
    MEANS_ROUNDED = "the means are rounded to {places}"
    PRINTED_WITHOUT_FACTOR = "{names} is stated without its chaining factor {0}"
    USED_WITHOUT_FACTOR = "{names} was used without its chaining factor {0}"
    # Of a gross price:
    NO_VAT = "no VAT"
    OTHER_VAT = "VAT of {0} %"
    GROSS_CUT = "the gross price is cut, not rounded"
    GROSS_ROUNDED_TWICE = "the gross price is first rounded to {places}"
    GROSS_ROUNDED = "the gross price is rounded to {places}"
    GROSS_TWELVE_MONTHS = "the gross price is twelve rounded gross monthly amounts"
    VAT_ON_UNROUNDED_RESULT = "VAT is added to the formula's unrounded result"
    VAT_ON_UNROUNDED_NET = "VAT is added to an unrounded net price between {0} and {1}"
    VAT_ON_FORMULA_PRICE = "VAT is added to the formula's price of {0}, not to the sheet's"
    NET_FROM_GROSS = "the gross price was set first, and the net price derived from it"
    GROSS_OF_PARTS = "the gross price adds up rounded gross parts, not VAT on the net sum"
    VAT_ON_SUM = "the gross price is that of the sum with {names}"
    REST_OF_SUM = "VAT is added to the sum with {names}, and this price takes its rounding"
    # With official values:
    TODAYS_VALUES = "the values that the store holds today, in place of the sheet's inputs"
    EARLIER_VALUES = "the values {vintage}"
    WINDOW_EARLIER = "the window of {names} a month earlier"
    WINDOW_LATER = "the window of {names} a month later"
    WINDOWS_EARLIER = "every mean's window a month earlier"
    WINDOWS_LATER = "every mean's window a month later"
    LINKED_BY_JANUARY = 'chaining by link = "january"'
    LINKED_BY_ANNUAL_MEAN = 'chaining by link = "annual mean"'
