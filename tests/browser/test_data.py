"""The Data page."""

from tests.browser.driving import chart, choose, open_tab, sees, unfold, upload
from tests.data import forms


def test_the_template_serves_every_role(page, url, tmp_path):
    page.goto(f"{url}/data")
    with page.expect_download() as download:
        page.get_by_role("button", name="Template").click()
    download.value.save_as(tmp_path / "study.csv")
    upload(page, "roi", tmp_path / "study.csv")
    choose(page, "Diagnosis: a file already loaded", "study.csv")
    choose(page, "Genotypes (SNPs): a file already loaded", "study.csv")
    sees(page, "6 subjects (3 cases), 3 ROIs and 2 SNPs")
    unfold(page, "Covariates, columns")
    choose(page, "Covariates", "age")
    choose(page, "Columns to leave out", "Hippocampus_R")
    sees(page, "2 ROIs and 2 SNPs")
    sees(page, "Always in the model: age (a number)")
    for tab, name in (
        ("Class balance", "balance"),
        ("Missing values", "missing"),
        ("Allele frequencies", "alleles"),
        ("ROI correlations", "correlations"),
    ):
        open_tab(page, tab)
        chart(page, name)
    open_tab(page, "Preview")
    sees(page, "3.61")
    open_tab(page, "Column roles")
    sees(page, "rs1001 and rs1002")


def test_plink_files_and_a_workbook(page, url, write):
    truth = forms.make_truth(0)
    paths = [write(name, content) for name, content in forms.bed(truth).items()]
    page.goto(f"{url}/data")
    upload(page, "snp", paths[0])
    sees(page, "g.bed needs g.bim beside it")
    upload(page, "snp", *paths[1:])
    choose(page, "Diagnosis: a file already loaded", "g.fam")
    rois = forms.roi_rows(truth)
    upload(page, "roi", write("book.xlsx", forms.workbook(rois, [row[:2] for row in rois])))
    sees(page, "13 subjects (7 cases), 3 ROIs and 4 SNPs")
    choose(page, "Sheet", "Sheet2")
    sees(page, "1 ROI and 4 SNPs")
