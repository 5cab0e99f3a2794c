"""The keys of the config's `scan` section, and the scans' conventions, each with its reason."""

from pydantic import BaseModel, ConfigDict, Field

from addivlib.model.association.coding import Terms

# The genome-wide p-values of a peak's levels (Lander and Kruglyak, 1995). At the second, one peak
# is expected by chance in each scan.
LEVELS = {"significant": 0.05, "suggestive": 0.63}
# The usual support interval (Dupuis and Siegmund, 1999), and R/qtl2's default.
LOD_DROP = 1.5


class ScanSettings(BaseModel):
    """With fewer than 20 permutations, no peak could be significant."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    permutations: int = Field(default=1000, ge=20, le=100_000)
    dominance: bool = True
    eqtl_fdr: float = Field(default=0.05, gt=0, lt=1)
    local_window: int | None = Field(default=None, gt=0, le=10**12)

    @property
    def terms(self) -> Terms:
        return Terms(linear=not self.dominance)
