"""What a result concludes, in a form that a program can read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Finding:
    """Which named hypotheses the data leave open, and which they rule out.

    `headline` is one sentence with no numbers in brackets. `cautions` are sentences on what could change it, and
    `reasons` say what speaks for or against each hypothesis.
    """

    headline: str
    open: Sequence[str] = ()
    ruled_out: Sequence[str] = ()
    cautions: Sequence[str] = ()
    reasons: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        headline: str,
        stands: Mapping[str, bool],
        cautions: Sequence[str] = (),
        reasons: Mapping[str, str] | None = None,
    ) -> "Finding":
        """From whether each hypothesis stands."""
        standing = [name for name, holds in stands.items() if holds]
        return cls(
            headline, standing, [name for name in stands if name not in standing], cautions, reasons or {}
        )

    @property
    def favoured(self) -> str | None:
        """The one hypothesis that is open, if there is only one."""
        return self.open[0] if len(self.open) == 1 else None

    def doubted(self, doubts: Sequence[str]) -> "Finding":
        """The finding, led by doubts about the input that could overturn it."""
        if not doubts:
            return self
        headline = f"{self.headline.removesuffix('.')}, but there is a doubt about the input."
        return replace(self, headline=headline, cautions=[*doubts, *self.cautions])

    def as_dict(self) -> dict[str, Any]:
        return {
            "headline": self.headline,
            "favoured": self.favoured,
            "open": list(self.open),
            "ruled_out": list(self.ruled_out),
            "cautions": list(self.cautions),
            "reasons": dict(self.reasons),
        }
