"""Long help pages, in sections."""

import click

_SHORT_PAGE = 16
_MAIN = "Main settings"
# In the order of the page. A flag belongs to the first topic that has its start, or else to the main one.
_TOPICS = {
    _MAIN: (),
    "Method and resolution": (
        "--method ", "--sampling ", "--n ", "--steps ", "--seed ", "--live-points", "--samples", "--max-models",
    ),
    "Stars and their yields": (
        "--imf", "--explodability", "--lifetimes", "--dtd", "--ejecta", "--elements", "--solar ", "--yields ",
        "--agb-", "--snii-", "--snia-",
    ),
    "Reading your own yield files": ("--yields-",),
    "Observations and surveys": ("--observed", "--quantities", "--tracer", "--selection", "--mock", "--compare"),
    "Other settings": ("--preset", "--set "),
    "Running": ("--threads", "--threading", "--no-mpi", "--workers", "--scheduler", "--resume", "--stop-after"),
    "Output": ("--out ", "--force", "--json", "--no-plot", "--pdf", "--cite", "--quiet", "--help"),
}  # fmt: skip


class CommandByTopic(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = {
            max(one.opts, key=len): record for one in self.get_params(ctx) if (record := one.get_help_record(ctx))
        }
        if len(records) <= _SHORT_PAGE:
            return super().format_options(ctx, formatter)
        for topic in _TOPICS:
            if rows := [record for flag, record in records.items() if _topic_of(flag) == topic]:
                with formatter.section(topic):
                    formatter.write_dl(rows)


def _topic_of(flag: str) -> str:
    return next((topic for topic, starts in _TOPICS.items() if f"{flag} ".startswith(starts)), _MAIN)
