"""The names that tools give to columns, spelt as `name_key` returns them."""

import re

SAMPLE_ID = ("iid", "sample", "sampleid", "id", "samplename", "individual", "subject", "subjectid")
PEDIGREE = ("fid", "sid", "pat", "mat")
SEX = ("sex", "gender")
SAMPLE_ANNOTATION = (*SEX, "age", "batch")
SNP_ID = ("snp", "snpid", "rsid", "rs", "marker", "markerid", "locus", "variant", "variantid", "id")
GENE_ID = (
    *("probe", "probeid", "probeset", "probesetid", "idref", "phenotypeid", "pid", "targetid"),
    *("featureid", "transcriptid", "geneid", "ensemblgeneid", "ensemblid", "id", "gene", "name"),
)
SYMBOL = ("symbol", "genesymbol", "genename", "hgncsymbol", "mgisymbol", "externalgenename")
CHROMOSOME = ("chromosome", "chr", "chrom", "seqnames", "seqname", "chromosomename")
POSITION = ("position", "pos", "bp", "posbp", "positionbp", "pos(bp)", "basepair")
MEGABASES = ("mb", "mbp", "posmb", "pos(mb)")
START = ("start", "left", "s1", "chromstart", "startposition", "genestart(bp)", "txstart", "tss")
END = ("end", "right", "s2", "chromend", "endposition", "geneend(bp)", "txend", "stop")
COUNTED = ("countedallele", "counted", "effectallele", "a1", "alt")
OTHER = ("otherallele", "a2", "ref", "alt")
FEATURE_COLUMNS = frozenset(
    (*SNP_ID, *GENE_ID, *SYMBOL, *CHROMOSOME, *POSITION, *MEGABASES, *START, *END, *COUNTED, *OTHER)
) | {"cm", "(c)m", "strand", "length", "gid", "description", "alleles"}


def name_key(name: str) -> str:
    """Return a column's name without the case, spacing and punctuation that people vary."""
    return re.sub(r"[\s_.#-]+", "", name.casefold())
