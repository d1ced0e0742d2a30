"""What the usual column headings mean."""

import re

_ID = re.compile(
    r"(src)?(subject|subj|sub|participant|patient|sample|individual|person|record|scan|study|"
    r"proband)(id|ids|key|code|no|nr|number|name)|subjects?|subj|participant|sample|proband|"
    r"individual|id|ids|iid|fid|sid|pid|eid|feid|rid|ptid|mrn|name|"
    # FreeSurfer heads its ID column with the measure.
    r"measure(volume|mean|std|areamm2|volumemm3|nvoxels)|[lr]h(aparc|ba).*"
)
_ROW_NUMBERS = frozenset(["", "x", "unnamed0", "index", "row", "rownames"])
_OUTCOME = frozenset(
    ["dx", "dxgroup", "diagnosis", "case", "casecontrol", "status", "affectionstatus", "affected"]
) | {"outcome", "phenotype", "pheno", "pheno1", "group", "label", "class", "y"}
_SEX = frozenset(["sex", "gender"])
_CATEGORY = re.compile(
    r"(site|centre|center|scanner|batch|cohort|race|ethnicity|handedness)(id|code|no)?"
)
_AGE = re.compile(r"age(atscan|years|yrs|months)?|interviewage")
_WHOLE_BRAIN = re.compile(
    r"e?icv|e?tiv|estimatedtotalintracranialvol|[lr](thickness|surfarea)|brainsegvol.*|maskvol.*|"
    r"[lr]h(meanthickness|whitesurfarea).*|totalgrayvol|supratentorialvol.*|subcortgrayvol|"
    r"([lr]h)?(cortex|cerebralwhitematter|corticalwhitematter)vol|([lr]h)?surfaceholes"
)


def plain(heading: str) -> str:
    """A heading in lower case, with letters and digits only."""
    return re.sub(r"[\W_]", "", heading.casefold())


def is_id_heading(heading: str) -> bool:
    """Whether a column so headed holds subject IDs."""
    return _ID.fullmatch(plain(heading)) is not None


def is_row_number_heading(heading: str) -> bool:
    """Whether R or pandas would head their row names so."""
    return plain(heading) in _ROW_NUMBERS


def is_outcome_heading(heading: str) -> bool:
    """Whether a column so headed holds a diagnosis."""
    return plain(heading) in _OUTCOME


def is_sex_heading(heading: str) -> bool:
    """Whether a column so headed holds the subjects' sex."""
    return plain(heading) in _SEX


def is_category_heading(heading: str) -> bool:
    """Whether numbers in a column so headed are codes rather than amounts."""
    return is_sex_heading(heading) or _CATEGORY.fullmatch(plain(heading)) is not None


def is_covariate_heading(heading: str) -> bool:
    """Whether a column so headed describes the person rather than a region or a SNP."""
    return is_category_heading(heading) or _AGE.fullmatch(plain(heading)) is not None


def is_snp_heading(heading: str) -> bool:
    """Whether a heading is an rs number or a place such as chr6:28712247."""
    return re.match(r"rs[0-9]|(chr)?([0-9]{1,2}|X|Y):[0-9]{3}", heading, re.IGNORECASE) is not None


def is_whole_brain_heading(heading: str) -> bool:
    """Whether this is one of FreeSurfer's or ENIGMA's global summaries."""
    return _WHOLE_BRAIN.fullmatch(plain(heading)) is not None
