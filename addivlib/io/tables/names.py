"""The names that tools give to columns, spelt as `name_key` returns them."""

import re
from unicodedata import normalize

SAMPLE_ID = (
    *("iid", "sample", "sampleid", "id", "samplename", "individual", "subject", "subjectid"),
    "obsnames",
)
INDIVIDUAL = re.compile(
    r"(e?id|sample|ind|indiv|individual|subject|patient|participant|donor|person"
    r"|animal|mouse|mice|rat|plant|strain|line)(id|no|number|name)?"
)
PEDIGREE = ("fid", "sid", "pat", "mat")
SEX = ("sex", "gender")
SAMPLE_ANNOTATION = (*SEX, "age", "batch")
SNP_ID = (
    *("snp", "snpid", "rsid", "rs", "marker", "markerid", "locus", "variant", "variantid", "id"),
    *("variantname", "refsnpid"),
)
GENE_ID = (
    *("probe", "probeid", "probeset", "probesetid", "idref", "phenotypeid", "pid", "targetid"),
    *("featureid", "transcriptid", "geneid", "ensemblgeneid", "ensemblid", "id", "gene", "name"),
)
DATABASE_ID = (
    *("genestableid", "genestableidversion", "ensemblgeneidversion"),
    *("transcriptstableid", "transcriptstableidversion", "ensembltranscriptid"),
    *("ensembltranscriptidversion", "tx", "txid", "txname", "transcript", "trackingid"),
)
SYMBOL = (
    *("symbol", "genesymbol", "genename", "hgncsymbol", "mgisymbol", "externalgenename"),
    *("associatedgenename", "geneshortname"),
)
CHROMOSOME = (
    *("chromosome", "chr", "chrom", "seqnames", "seqname", "chromosomename"),
    *("chromosome/scaffoldname", "chrname"),
)
POSITION = (
    *("position", "pos", "bp", "posbp", "positionbp", "pos(bp)", "basepair"),
    "chromosome/scaffoldpositionstart(bp)",
)
MEGABASES = ("mb", "mbp", "posmb", "pos(mb)")
START = (
    *("start", "left", "s1", "chromstart", "startposition", "genestart(bp)", "txstart", "tss"),
    *("genestart", "transcriptstart(bp)", "transcriptstart", "transcriptionstartsite(tss)"),
    "transcriptionstartsite",
)
END = (
    *("end", "right", "s2", "chromend", "endposition", "geneend(bp)", "txend", "stop"),
    *("geneend", "transcriptend(bp)", "transcriptend"),
)
COUNTED = ("countedallele", "counted", "effectallele", "a1", "alt")
OTHER = ("otherallele", "a2", "ref", "alt")
FEATURE_COLUMNS = frozenset(
    (*SNP_ID, *GENE_ID, *SYMBOL, *CHROMOSOME, *POSITION, *MEGABASES, *START, *END, *COUNTED, *OTHER)
).union(
    DATABASE_ID,
    ("cm", "(c)m", "strand", "length", "gid", "description", "alleles", "qual", "filter", "info"),
    ("assembly", "center", "protlsid", "assaylsid", "panellsid", "panel", "qccode"),  # HapMap
    ("format", "maf", "entrezid", "entrezgeneid", "genelength", "effectivelength", "biotype"),
)


def name_key(name: str) -> str:
    """Return a column's name without the case, spacing and punctuation that people vary."""
    return re.sub(r"[\s_.#-]+", "", normalize("NFKC", name).casefold())
