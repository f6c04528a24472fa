"""The names of the bundled tables."""

YIELD_SETS = {"paper": ("gavilan", "ww95", "w7"), "modern": ("karakas10", "lc18-v0", "n100")}
CHANNEL_TABLES = {
    "agb": ("gavilan", "karakas10"),
    "snii": ("ww95", "lc18-v0", "lc18-v150", "lc18-v300"),
    "snia": (
        "w7", "wdd1", "wdd2", "wdd3", "cdd1", "cdd2", "n1", "n3", "n5", "n10", "n20", "n40", "n100", "n100h",
        "n100l", "n150", "n200", "n300c", "n1600", "n1600c",
    ),
}  # fmt: skip
SOLAR_SCALES = ("ag89", "gs98", "asplund09", "lodders20")
SAMPLES = {
    "bensby14": "Bensby et al. 2014",
    "battistini15": "Battistini & Bensby 2015",
    "battistini16": "Battistini & Bensby 2016",
    "ramirez13": "Ramírez et al. 2013",
    "frebel10": "Frebel 2010",
    "bedell18": "Solar twins (Bedell et al. 2018)",
}
