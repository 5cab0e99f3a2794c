"""The headers of GWAS files. Names are spelt as `name_key` returns them, the preferred first."""

from collections.abc import Collection
from dataclasses import dataclass, field

from addivlib.io.tables.names import CHROMOSOME, POSITION

# Names that mean the same whichever program wrote them.
COMMON = {
    "snp": "rsid rs rsnumber rsids snp snpid id markername markerid marker variantid variant",
    "chromosome": " ".join(CHROMOSOME),
    "position": " ".join(("basepairlocation", *POSITION)),
    "effect_allele": "effectallele ea testedallele codedallele",
    "other_allele": "otherallele noneffectallele nea oa noncodedallele",
    "effect": "beta effect b effectsize logodds logor log(or)",
    "ratio": "oddsratio or hazardratio hr",
    "se": "standarderror se stderr sebeta log(or)se",
    "z": "z zscore zstat",
    "p": "pvalue p pval",
    "log_p": "neglog10pvalue neglog10p log10p log10(p) mlog10p lp",
    "frequency": "effectallelefrequency effectallelefreq eaf",
    "n": "n samplesize totalsamplesize ntotal nsamples obsct nmiss neff",
    "cases": "ncase ncases ncas nca",
    "controls": "ncontrol ncontrols nctrl ncon nco",
    "test": "test",
}
# Which of a pair is the effect allele depends on the program.
ALLELE_PAIRS = (("a1", "a2"), ("allele1", "allele2"), ("allele1", "allele0"), ("alt", "ref"))
# The FORMAT fields of GWAS-VCF.
VCF_FIELDS = {
    **{"ES": "effect", "SE": "se", "EZ": "z", "LP": "log_p", "AF": "frequency"},
    **{"SS": "n", "NS": "n", "NC": "cases"},
}


@dataclass(frozen=True)
class GwasFormat:
    """A program's output, known by a header that has all of `marks`, and nothing but any `only`.

    A row's test has succeeded if its column `status` is empty or one of `passed`. A column among
    `binary` shows that the trait has cases and controls.
    """

    name: str
    marks: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    only: str = ""
    passed: tuple[str, ...] = ()
    binary: str = ""

    def fits(self, keys: Collection[str]) -> bool:
        allowed = f"{self.marks} {self.only}".split() if self.only else keys
        return set(self.marks.split()) <= set(keys) <= set(allowed)

    def names(self, role: str) -> list[str]:
        return (COMMON | self.columns).get(role, "").split()


def _alleles(effect: str, other: str, frequency: str, **more: str) -> dict[str, str]:
    return {"effect_allele": effect, "other_allele": other, "frequency": frequency, **more}


VCF = GwasFormat(
    "GWAS-VCF",
    "chrom pos id ref alt qual filter info format",
    _alleles("alt", "ref", "", status="filter"),
    passed=("PASS",),
)
TABLE = GwasFormat("a table")
FORMATS = (
    VCF,
    GwasFormat("GWAS-SSF", "chromosome basepairlocation effectallele otherallele"),
    GwasFormat(
        "PLINK 2",
        "id a1 obsct",
        _alleles("a1", "omitted ax", "a1freq", z="zstat tstat", status="errcode"),
    ),
    GwasFormat(
        "regenie",
        "chrom genpos allele0 allele1 log10p",
        _alleles("allele1", "allele0", "a1freq", position="genpos", status="extra"),
    ),
    GwasFormat(
        "BOLT-LMM",
        "bp genpos allele1 allele0 a1freq",
        # BETA and SE are those of the infinitesimal model.
        _alleles("allele1", "allele0", "a1freq", p="pboltlmminf plinreg"),
    ),
    GwasFormat(
        "SAIGE",
        "allele1 allele2 afallele2",
        _alleles("allele2", "allele1", "afallele2"),
        binary="isspa isspaconverge",
    ),
    GwasFormat(
        "fastGWA",
        "chr snp pos a1 a2 af1 beta se p",
        _alleles("a1", "a2", "af1", status="converge"),
        passed=("1",),
        binary="converge",
    ),
    GwasFormat(
        "METAL",
        "markername allele1 allele2 direction",
        _alleles("allele1", "allele2", "freq1", log_p="log(p)", n=f"{COMMON['n']} weight"),
    ),
    GwasFormat("LDSC", "snp a1 a2 z", _alleles("a1", "a2", ""), only="n frq info"),
    GwasFormat("GCTA-COJO", "snp a1 a2 freq b se p", _alleles("a1", "a2", "freq"), only="n"),
    TABLE,
)
