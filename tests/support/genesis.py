"""Made-up GENESIS flat files, in the layouts of the real ones."""

import re

_BLOCKS = range(1, 4)


def _lead(statistic, period, variable, item):
    year, month = period.split("-")
    return (
        f"{statistic};Statistik;JAHR;Jahr;{year};DINSG;Deutschland insgesamt;DG;Deutschland;"
        f"MONAT;Monate;MONAT{month};Monat;{variable};Merkmal;{item};Position"
    )


def long_file(figures, statistic="61241", variable="GP19M6", base_year=2021):
    """`figures` are (item, period, value, flag)."""
    blocks = "".join(
        f"{n}_variable_code;{n}_variable_label;{n}_variable_attribute_code;{n}_variable_attribute_label;"
        for n in _BLOCKS
    )
    lines = [
        f"statistics_code;statistics_label;time_code;time_label;time;{blocks}"
        "value;value_unit;value_variable_code;value_variable_label;value_q"
    ]
    for item, period, value, flag in figures:
        lead = _lead(statistic, period, variable, item)
        lines += [
            f"{lead};1,5;%;PREIS1;in;e",
            f"{lead};{value};{base_year}=100;PREIS1;Index;{flag}",
        ]
    return "\n".join(lines) + "\n"


def by_key_month(text):
    """A long file with its month in `time`, as that of the farm inputs is reported to be."""
    text = re.sub("2_variable_[a-z_]+;", "", text).replace("3_variable", "2_variable")
    month = r"JAHR;Jahr;(\d+);(.*?);MONAT;Monate;MONAT(\d+);Monat;"
    return re.sub(month, r"SMONAT;Stichmonat;\1-\3P1M;\2;", text)


def with_measures(text, only):
    """A long file of wages. The measures that no series means have a 9 before each value."""
    header, *lines = (line for line in text.splitlines() if ";%;" not in line)
    measures = {
        "VST066;Index d. tarifl. Monatsverdienste ohne Sonderzahlungen": "",
        "MADEUP1;Index d. tarifl. Monatsverdienste mit Sonderzahlungen": "9",
        "MADEUP2;Index d. tarifl. Stundenverdienste ohne Sonderzahlungen": "",
        "MADEUP3;Index d. tarifl. Stundenverdienste mit Sonderzahlungen": "9",
    }
    rows = (
        line.replace("PREIS1;Index", measure).replace(";Position;", f";Position;{digit}")
        for measure, digit in measures.items()
        for line in lines
        if measure.startswith(only or "")
    )
    return "\n".join([header, *rows]) + "\n"


def wide_file(figures):
    blocks = "".join(
        f"{n}_Merkmal_Code;{n}_Merkmal_Label;{n}_Auspraegung_Code;{n}_Auspraegung_Label;"
        for n in _BLOCKS
    )
    lines = [
        f"Statistik_Code;Statistik_Label;Zeit_Code;Zeit_Label;Zeit;{blocks}"
        "PREIS1__Index__2021=100;PREIS1__Index__q;Index__CH0004;Index__CH0004__q"
    ]
    lines += [
        f"{_lead('61241', p, 'GP19M6', item)};{v};{flag};1,5;e" for item, p, v, flag in figures
    ]
    return "\n".join(lines) + "\n"
