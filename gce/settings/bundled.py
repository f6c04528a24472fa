"""The names of the bundled tables."""

YIELD_SETS = {"paper": ("gavilan", "ww95", "w7"), "modern": ("karakas10", "lc18-v0", "n100")}
# Each table of massive stars whose source gives the winds alone, and the table of those.
WINDS = {
    **{f"lc18{kind}-v{speed}": f"lc18-winds-v{speed}" for kind in ("", "f", "i", "m") for speed in (0, 150, 300)},
    **{f"sukhbold16-{engine}": "sukhbold16-winds" for engine in ("w18", "n20", "w18f")},
}
CHANNEL_TABLES = {
    "agb": ("gavilan", "karakas10", "karakas16", "fruity"),
    "snii": ("ww95", "nomoto13", *WINDS),
    "snia": (
        "w7", "wdd1", "wdd2", "wdd3", "cdd1", "cdd2", "n1", "n3", "n5", "n10", "n20", "n40", "n100", "n100h",
        "n100l", "n150", "n200", "n300c", "n1600", "n1600c",
        "gronow-m08-03", "gronow-m08-05", "gronow-m08-10", "gronow-m09-03", "gronow-m09-05", "gronow-m09-10",
        "gronow-m10-02", "gronow-m10-03", "gronow-m10-05", "gronow-m10-10", "gronow-m11-05",
    ),
}  # fmt: skip
ENGINES = ("w18", "n20", "w15", "w20", "s19.8", "ertl16")
R_PATTERNS = ("wu16", "just15")
SOLAR_SCALES = ("ag89", "gs98", "asplund09", "lodders20")
SAMPLES = {
    "bensby14": "Bensby et al. 2014",
    "battistini15": "Battistini & Bensby 2015",
    "battistini16": "Battistini & Bensby 2016",
    "ramirez13": "Ramírez et al. 2013",
    "frebel10": "Frebel 2010",
    "bedell18": "Solar twins (Bedell et al. 2018)",
}
