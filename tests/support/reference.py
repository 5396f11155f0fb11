"""The example's five tariffs by hand, in plain fractions. It shares no code with heatprice.

`data[series][base year][month]` holds values, with months counted from year 0.
"""

from fractions import Fraction as F  # noqa: N817
from math import floor


def month(year, number):
    return year * 12 + number - 1


def rounded(value, places):
    return F(floor(abs(value) * 10**places + F(1, 2)), 10**places) * (1 if value >= 0 else -1)


def cut(value, places):
    return F(floor(value * 10**places), 10**places)


class Reference:
    def __init__(self, data):
        self.data = data

    def covering(self, series, *windows):
        bases = self.data[series]
        return [b for b in sorted(bases) if all(m in bases[b] for w in windows for m in w)]

    def mean(self, series, window, base=None):
        base = self.covering(series, window)[0] if base is None else base
        return sum(self.data[series][base][m] for m in window) / len(window)

    def factor(self, series, old, new):
        if old == new:
            return 1
        values = self.data[series]
        return rounded(values[old][month(new, 1)] / values[new][month(new, 1)], 5)

    def chained(self, series, window, old, factor=None):
        new = self.covering(series, window)[0]
        link = 1 if new == old else factor or self.factor(series, old, new)
        return self.mean(series, window, new) * link

    def pair(self, series, window, earlier):
        if both := self.covering(series, window, earlier):
            return self.mean(series, window, both[0]), self.mean(series, earlier, both[0])
        old = self.covering(series, earlier)[0]
        return self.chained(series, window, old), self.mean(series, earlier, old)

    def swu(self, at):
        window = range(at - 9, at - 3)

        def ratio(series, base):
            link = self.factor(series, 2015, self.covering(series, window)[0])
            return rounded(self.mean(series, window), 2) / rounded(F(base) / link, 2)

        def key(series, when):
            return rounded(self.mean(series, [when]), 2)

        goods, wages = (
            ratio("ppi.capital_goods", "102.32"),
            ratio("wages.energy_earnings", "102.60"),
        )
        gas, wood = ratio("ppi.gas_power_plants", "88.73"), ratio("forestry.energy_wood", "91.92")
        fixed = F("0.6") * goods + F("0.4") * wages
        per_kw, meter = (12 * rounded(F(base) * fixed / 12, 2) for base in ("42.47", "43.20"))
        costs = goods / 10 + wages / 4 + F("0.55") * gas + wood / 10
        work = F("4.89") * (F("0.8") * costs + ratio("cpi.district_heating", "92.83") / 5)
        traded = (1 - key("swu.free_allocation", at)) * rounded(self.mean("eex.ecarbix", window), 2)
        co2 = key("swu.heat_benchmark", at) * (
            key("swu.gas_share_ets", at - 15) * traded
            + key("swu.gas_share_behg", at - 15) * key("law.behg_price", at)
        )
        return [10 * per_kw, per_kw, meter, rounded(work, 2), rounded(co2 / 10000, 2)]

    def luedenscheid(self, at):
        adjusted = at - (at - 3) % 6
        window = range(adjusted - 9, adjusted - 3)

        def term(weight, series, factor, base):
            return rounded(F(weight) * self.chained(series, window, 2015, F(factor)) / F(base), 6)

        gas = term("0.7", "ppi.gas_industry_116gwh", "1.22817", "92.7")
        heat = term("0.3", "cpi.heat_price_index", "0.95283", "93.2")
        power = rounded(F("0.019") * (self.mean("eex.kwk_index", window) - F("53.06")), 6)
        wage = rounded(self.mean("tvv.hourly_eg5_step3", [adjusted - 3]) / 2 / F("17.57"), 6)
        fixed = F("0.2") + term("0.3", "ppi.capital_goods", "1.07775", "103.4") + wage
        return [
            rounded(F("4.796") * (gas + heat) - power, 3),
            rounded(F("0.0332") * self.mean("law.behg_price", [at]), 3),
            *(rounded(F(base) * fixed, 2) for base in ("31.56", "52.21")),
        ]

    def luenen(self, at):
        def ratio(series):
            now, then = self.pair(
                series, range(at - 15, at - 3), range(month(2012, 10), month(2013, 10))
            )
            return now / then

        weights = {
            "cpi.heat_price_index": 20,
            "ppi.gas_exchange": 15,
            "farm.inputs": 50,
            "import.hard_coal": 10,
            "ppi.power_resellers": 5,
        }
        work = F("0.504") * sum(weight * cut(ratio(each), 2) for each, weight in weights.items())
        fixed = rounded(
            F("0.15")
            + F("0.45") * ratio("ppi.capital_goods")
            + F("0.4") * ratio("wages.energy_monthly_pay"),
            3,
        )
        bases = ("40.08", "36.42", "35.28", "81.00", "182.16", "1213.92")
        prices = [
            work,
            F("1.32") * cut(ratio("eex.ecarbix"), 2),
            *(F(base) * fixed for base in bases),
        ]
        return [rounded(price, 2) for price in prices]

    def wesel(self, at):
        if at < month(2023, 4):
            return [F("7.65")]

        def ratio(series):
            now, then = self.pair(series, range(at - 15, at - 3), range(at - 27, at - 15))
            return rounded(rounded(now, 1) / rounded(then, 1), 2)

        factor = rounded(
            ratio("cpi.district_heating") / 5 + F("0.8") * ratio("ppi.gas_households"), 2
        )
        return [rounded(self.wesel(at - 12)[0] * factor, 3)]

    def dreckwege(self, at):
        if at < month(2023, 4):
            return [256, F("6.79"), 96]
        gas, energy = (
            rounded(self.chained(series, range(at - 15, at - 3), 2015), 2)
            for series in ("ppi.gas_commerce", "ppi.energy_supply")
        )
        work = F("6.79") * (F("0.14") + F("0.36") * gas / F("93.26") + energy / 2 / F("101.02"))
        wage = self.mean("wages.energy_hourly_pay", [at - 9]) / F("100.4")
        return [rounded(256 * wage, 2), rounded(rounded(work, 3), 2), 96]
