"""A small cohort that can be changed, written in any format, and prepared."""

import gzip
import itertools
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from addivlib.cohort import describe, prepare_cohort, read_traits
from addivlib.config.inputs import Inputs
from addivlib.config.load import validate_config

N_SAMPLES, N_SNPS, N_GENES = 42, 24, 8


def coded(values, codes, missing):
    return values.map(lambda value: missing if np.isnan(value) else codes[int(value)])


def rows_text(rows, separator="\t"):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@dataclass
class Prepared:
    inputs: Inputs
    cohort: object
    traits: object

    @property
    def calls(self):
        values = self.cohort.data().read_genotypes(slice(None))
        return pd.DataFrame(values, list(self.cohort.samples), self.cohort.snps["snp"].tolist())

    @property
    def summary(self):
        return describe(self.cohort, self.traits)

    def qc(self, reason, action=None):
        """Return {id: detail} for the rows with this reason."""
        rows = pd.concat([self.cohort.qc, self.traits.qc])
        rows = rows[(rows["reason"] == reason) & (rows["action"] == (action or rows["action"]))]
        return dict(zip(rows["id"], rows["detail"], strict=True))

    def assert_same(self, other):
        assert self.cohort.samples == other.cohort.samples
        assert self.cohort.genes["gene"].tolist() == other.cohort.genes["gene"].tolist()
        pd.testing.assert_frame_equal(self.calls, other.calls, check_exact=True)
        ours, theirs = self.cohort.data(), other.cohort.data()
        for name in ("expression", "covariates"):
            np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name))
        np.testing.assert_array_equal(ours.adjustment.strata, theirs.adjustment.strata)
        np.testing.assert_array_equal(self.traits.values, other.traits.values)
        assert self.cohort.digest == other.cohort.digest


class Example:
    """Frames with a row for each sample, and a writer for each format.

    The writers use the formats' own libraries or plain string formatting, and nothing of ours.
    """

    def __init__(self, folder):
        rng = np.random.default_rng(0)
        self.folder, self.runs = folder, itertools.count()
        ids = pd.Index([f"{2000 + 7 * i:05d}" for i in rng.permutation(N_SAMPLES)], name="id")
        snps, genes = [f"rs{i}" for i in range(N_SNPS)], [f"g{i}" for i in range(N_GENES)]
        calls = rng.binomial(2, 0.45, (N_SAMPLES, N_SNPS)).astype(float)
        expression = (2 * calls[:, : 3 * N_GENES : 3] + rng.normal(size=(N_SAMPLES, N_GENES))) / 3
        calls[[3, 8, 20], [1, 1, 7]] = np.nan
        self.calls = pd.DataFrame(calls, ids, snps)
        self.expression = pd.DataFrame(expression.round(4), ids, genes)
        self.expression.iloc[5, 2] = np.nan
        self.snps = pd.DataFrame(
            {"chr": np.repeat(["1", "2", "10"], 8), "pos": 1000 * np.tile(range(1, 9), 3)}, snps
        )
        self.traits = pd.DataFrame(
            {
                "weight": (30 + 3 * expression[:, 0] + rng.normal(size=N_SAMPLES)).round(2),
                "sex": rng.choice(["M", "F"], N_SAMPLES),
                "age": rng.uniform(5, 50, N_SAMPLES).round(1),
            },
            ids,
        )
        self.traits.iloc[9, 0] = np.nan

    def file(self, name, content):
        path = self.folder / name
        data = content.encode() if isinstance(content, str) else content
        path.write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
        return str(path)

    def table(self, name, frame, **options):
        separator = "," if ".csv" in name else "\t"
        return self.file(name, frame.to_csv(**{"sep": separator, "na_rep": "NA", **options}))

    def config(self, **sections):
        """Sections override the defaults. One with no path gets the default file."""
        defaults = {
            "genotypes": self.genotypes_text,
            "expression": self.expression_text,
            "phenotypes": self.traits_text,
        }
        config = {"covariates": {"columns": ["sex", "age"]}} | sections
        for key, write in defaults.items():
            section = config.get(key, {})
            if key == "expression" and isinstance(section, list):
                continue
            section = section if isinstance(section, dict) else {"path": section}
            config[key] = section if "path" in section else {"path": write(), **section}
        config["phenotypes"].setdefault("traits", ["weight"])
        return config

    def inputs(self, **sections):
        return validate_config(self.config(**sections), Inputs, self.folder / "config.yaml")

    def prepare(self, folder=None, **sections):
        inputs = self.inputs(**sections)
        cohort = prepare_cohort(inputs, folder or self.folder / f"out{next(self.runs)}")
        return Prepared(inputs, cohort, read_traits(inputs, cohort))

    def _by_snp(self, cells):
        return pd.concat([self.snps.loc[cells.columns], cells.T], axis=1).rename_axis("snp")

    def genotypes_text(self):
        return self.table("genotypes.tsv", self._by_snp(self.calls), float_format="%g")

    def genotypes_by_sample(self):
        return self.table("by_sample.csv.gz", self.calls)

    def genotypes_letters(self):
        return self.table("letters.csv", self._by_snp(coded(self.calls, "AHB", "-")))

    def genotypes_founder_pairs(self):
        return self.table("pairs.csv", coded(self.calls, ["AA", "ab", "BB"], "NC"))

    def genotypes_nucleotides(self):
        return self.table("bases.csv", coded(self.calls, ["C/C", "T/C", "T/T"], "N/N"))

    def genotypes_parquet(self):
        self._by_snp(self.calls).to_parquet(self.folder / "genotypes.parquet")
        return str(self.folder / "genotypes.parquet")

    def genotypes_geno(self):
        table = self._by_snp(coded(self.calls, "DHB", "U")).reset_index()
        table.insert(2, "cM", "")
        table["pos"] /= 1e6
        table = table.rename(columns={"snp": "Locus", "chr": "Chr", "pos": "Mb"})
        text = table[["Chr", "Locus", *table.columns[2:]]].to_csv(sep="\t", index=False)
        return self.file("cross.geno", "@type:intercross\n@mat:D\n# A comment\n@pat:B\n" + text)

    def genotypes_bed(self, name="cohort"):
        from bed_reader import to_bed

        snps, ids = self.snps.loc[self.calls.columns], self.calls.index
        properties = {"fid": ids, "iid": ids, "sid": snps.index, "chromosome": snps["chr"]}
        properties |= {"bp_position": snps["pos"], "allele_1": ["T"] * len(snps)}
        properties = {key: list(values) for key, values in properties.items()}
        to_bed(self.folder / f"{name}.bed", self.calls.to_numpy(), properties, num_threads=1)
        return str(self.folder / f"{name}.bed")

    def genotypes_pgen(self):
        from pgenlib import PgenWriter

        path, (n, q) = self.folder / "cohort.pgen", self.calls.shape
        with PgenWriter(bytes(path), n, q, dosage_present=True) as writer:
            writer.append_dosages_batch(np.ascontiguousarray(self.calls.fillna(-9).T))
        rows = [(*self.snps.loc[snp], snp, "C", "T") for snp in self.calls]
        self.file("cohort.pvar", "##a=b\n#CHROM\tPOS\tID\tREF\tALT\n" + rows_text(rows))
        self.file("cohort.psam", "#IID\tSEX\n" + rows_text((i, "NA") for i in self.calls.index))
        return str(path)

    def genotypes_raw(self):
        rows = [["FID IID PAT MAT SEX PHENOTYPE", *self.calls.columns + "_T"]]
        rows += [[i, i, "0 0 0 -9", *row] for i, row in coded(self.calls, "012", "NA").iterrows()]
        return self.file("cohort.raw", rows_text(rows, " "))

    def genotypes_vcf(self, field="GT"):
        cells = self.calls.map(lambda value: "." if np.isnan(value) else f"{value:g}")
        if field == "GT":
            cells = coded(self.calls, ["0/0", "1|0", "1/1"], "./.")
        rows = [["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *cells.index]]
        for snp, (chromosome, position) in self.snps.loc[cells.columns].iterrows():
            rows.append([f"chr{chromosome}", position, snp, "C\tT\t.\t.\t.", field, *cells[snp]])
        header = (
            "##fileformat=VCFv4.2\n"
            '##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n'
            '##FORMAT=<ID=DS,Number=A,Type=Float,Description="">\n'
        ) + "".join(f"##contig=<ID=chr{name}>\n" for name in self.snps["chr"].unique())
        return self.file("cohort.vcf", header + rows_text(rows))

    def genotypes_vcf_dosages(self):
        return self.file("dosages.vcf.gz", Path(self.genotypes_vcf("DS")).read_bytes())

    def genotypes_bcf(self):
        from cyvcf2 import VCF, Writer

        source = VCF(self.genotypes_vcf())
        writer = Writer(str(self.folder / "cohort.bcf"), source, mode="wb")
        for record in source:
            writer.write_record(record)
        writer.close()
        return str(self.folder / "cohort.bcf")

    def _cross_rows(self, phenotypes):
        blank, cells = [""] * (1 + phenotypes.shape[1]), coded(self.calls, "AHB", "-")
        rows = [[*phenotypes.columns, "id", *cells.columns]]
        rows += [[*blank, *self.snps["chr"]], [*blank, *self.snps["pos"] / 800]]
        values = phenotypes.astype(object).where(phenotypes.notna(), "-")
        return rows + [[*values.loc[i], i, *row] for i, row in cells.iterrows()]

    def genotypes_rqtl_csv(self):
        return self.file("cross.csv", rows_text(self._cross_rows(self.traits), ","))

    def genotypes_rqtl_csvr(self):
        rotated = zip(*self._cross_rows(self.traits), strict=True)
        return self.file("rotated.csv", rows_text(rotated, ","))

    def genotypes_rqtl_csvs(self):
        return self.file("cross_gen.csv", rows_text(self._cross_rows(self.traits[[]]), ","))

    def genotypes_rqtl2_json(self):
        cells = coded(self.calls, ["SS", "SB", "BB"], "x")
        self.table("geno1.csv", cells.iloc[:, :8].T)
        self.table("geno2.csv", cells.iloc[::-1, 8:].T)
        self.table("pmap.csv", self.snps.assign(pos=self.snps["pos"] / 1e6).rename_axis("marker"))
        self.table("pheno.csv", self.traits[["weight"]], na_rep="x")
        self.table("covar.csv", self.traits[["sex", "age"]].replace({"M": "boy", "F": "girl"}))
        control = {
            "crosstype": "f2",
            "geno": ["geno1.csv", "geno2.csv"],
            "geno_transposed": True,
            **{key: f"{key}.csv" for key in ("pmap", "pheno", "covar")},
            "alleles": ["S", "B"],
            "genotypes": {"SS": 1, "SB": 2, "BB": 3},
            "sex": {"covar": "sex", "girl": "female", "boy": "male"},
            "na.strings": ["x"],
        }
        return self.file("control.json", json.dumps(control, indent="\t"))

    def genotypes_rqtl2_zip(self):
        self.genotypes_rqtl2_json()
        with zipfile.ZipFile(self.folder / "bundle.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name in ("geno1", "geno2", "pmap", "pheno", "covar"):
                archive.write(self.folder / f"{name}.csv", f"cross/{name}.csv")
            archive.write(self.folder / "control.json", "cross/control.json")
        return str(self.folder / "bundle.zip")

    def genotypes_hapmap(self):
        table = self._by_snp(coded(self.calls, ["CC", "CT", "TT"], "NN")).rename_axis("rs#")
        for name in ("QCcode", "panelLSID", "center", "assembly#"):
            table.insert(2, name, "NA")
        return self.table("cohort.hmp.txt", table)

    def genotypes_per_chromosome(self):
        whole = self.calls
        for seed, (name, snps) in enumerate(self.snps.groupby("chr")):
            self.calls = whole[snps.index].sample(frac=1, random_state=seed)
            self.genotypes_bed(f"chr{name}")
        self.calls = whole
        return str(self.folder / "chr*.bed")

    def expression_text(self):
        return self.table("expression.tsv", self.expression.T.rename_axis("gene"))

    def expression_by_sample(self):
        return self.table("expression.csv.gz", self.expression.assign(tissue="liver"))

    def _annotated(self, **columns):
        genes = self.expression.columns
        return pd.concat([pd.DataFrame(columns, genes), self.expression.T], axis=1)

    def expression_annotated(self):
        genes = self.expression.columns
        table = self._annotated(Symbol=genes.str.upper(), Probe=genes, Chr="chr1", Start=50, End=90)
        return self.table("annotated.csv", table, index=False)

    def expression_bed(self):
        table = self._annotated(chr="1", start=49, end=90, phenotype_id=self.expression.columns)
        return self.table("expression.bed.gz", table.rename(columns={"chr": "#chr"}), index=False)

    def expression_featurecounts(self):
        table = self._annotated(Chr="1;1", Start="50;70", End="60;90", Strand="+;+", Length=32)
        table = table.rename(columns={name: f"bam/{name}.bam" for name in self.expression.index})
        text = table.to_csv(sep="\t", index_label="Geneid", na_rep="NA")
        return self.file("counts.txt", '# Program:featureCounts; Command:"-a" "g.gtf"\n' + text)

    def expression_gct(self):
        text = self._annotated(Description="a gene").to_csv(sep="\t", index_label="Name")
        return self.file("v2.gct", "#1.2\n{1}\t{0}\n".format(*self.expression.shape) + text)

    def expression_gct_with_metadata(self):
        table = self._annotated(symbol="Abc", entrez=7)
        header, body = table.to_csv(sep="\t", index_label="id", na_rep="NaN").split("\n", 1)
        n, p = self.expression.shape
        metadata = rows_text([["dose", "na", "na", *range(n)], ["well", "na", "na", *"A" * n]])
        return self.file("v3.gct", f"#1.3\n{p}\t{n}\t2\t2\n{header}\n{metadata}{body}")

    def expression_geo(self):
        body = self.expression.T.to_csv(sep="\t", index_label="ID_REF", quoting=2)
        titles = rows_text([["!Sample_title", *(f'"liver {i}"' for i in self.expression.index)]])
        text = f'!Series_title\t"Liver"\n\n{titles}!series_matrix_table_begin\n{body}'
        return self.file("GSE1_series_matrix.txt", text + "!series_matrix_table_end\n")

    def expression_parquet(self):
        self.expression.to_parquet(self.folder / "expression.parquet")
        return str(self.folder / "expression.parquet")

    def expression_xlsx(self):
        self.expression.T.to_excel(self.folder / "expression.xlsx", startrow=2, startcol=1)
        return str(self.folder / "expression.xlsx")

    def expression_h5ad(self):
        anndata = pytest.importorskip("anndata")
        anndata.AnnData(self.expression).write_h5ad(self.folder / "expression.h5ad")
        return str(self.folder / "expression.h5ad")

    def traits_text(self):
        return self.table("traits.csv", self.traits)

    def traits_by_variable(self):
        return self.table("traits.tsv", self.traits.T)

    def traits_plink(self):
        table = self.traits.replace({"M": "1", "F": "2"}).rename_axis("IID").reset_index()
        table.insert(0, "FID", "family")
        return self.table("traits.pheno", table, index=False, sep=" ", na_rep="-9")

    def traits_xlsx(self):
        self.traits.to_excel(self.folder / "traits.xlsx")
        return str(self.folder / "traits.xlsx")

    def traits_parquet(self):
        self.traits.reset_index().to_parquet(self.folder / "traits.parquet")
        return str(self.folder / "traits.parquet")

    traits_rqtl_csv = genotypes_rqtl_csv
    traits_rqtl_csvr = genotypes_rqtl_csvr
    traits_rqtl2_zip = genotypes_rqtl2_zip

    def section(self, writer):
        """Return the config section for the file of a writer such as "genotypes_bed"."""
        role = writer.split("_")[0].replace("traits", "phenotypes")
        return {role: getattr(self, writer)()}


WRITERS = [name for name in vars(Example) if name.startswith(("genotypes", "expression", "traits"))]


@pytest.fixture
def example(tmp_path):
    return Example(tmp_path)


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The unchanged example, from plain text."""
    return Example(tmp_path_factory.mktemp("reference")).prepare()


@pytest.fixture(params=WRITERS)
def writer(request):
    return request.param
