# From parallel text to a tuned, scored model, as `treemt build` makes it. Only what is stale is done
# again.
#
#   make pipeline                                   on the sample corpus
#   make pipeline SOURCE=all.en TARGET=all.de WORK=en-de
#   make pipeline CORPUS=memory.tmx SOURCE_LANGUAGE=en TARGET_LANGUAGE=de
#   make multi30k
#
# SOURCE, TARGET             Text, a sentence a line, raw or tokenised
# DEV_SOURCE, DEV_TARGET     Held out of the above if not given; likewise TEST_SOURCE, TEST_TARGET
# CORPUS                     Or both sides in one file: TSV, CSV, XLSX, JSON Lines, |||, TMX, PO or
#                            XLIFF; likewise DEV_CORPUS, TEST_CORPUS. CORPUS may also be a folder
# DOMAINS                    Or several corpora, as in DOMAINS="ui help" ui.CORPUS=F help.SOURCE=F
#                            help.TARGET=F. Each may have its DEV_ and TEST_ files too
# MONOLINGUAL, DICTIONARY    Further target text; a list of source phrase, tab, target phrase
# SOURCE_LEXICON             Word forms: UniMorph's table, or Hunspell's .dic; likewise TARGET_LEXICON
# TREES, ANNOTATIONS         Your own parses of SOURCE; likewise DEV_TREES, TEST_ANNOTATIONS and so on
# ALIGN                      Your own links
# ALIGNER                    eflomal, in place of treemt's own
# GRAMMAR                    phrase, hiero, samt or string-to-tree, in place of tree labeling. For the
#                            last, PARSER and TREEBANK are of the target language
# WORK                       The folder for all that is made
# PARSER                     `learn`, a spaCy model, a UDPipe file, or a folder of `treemt parser`;
#                            by default an installed spaCy model that fits the source, or else `learn`
# STUDENT                    yes or no: whether a faster parser learns from a sample of PARSER's trees;
#                            by default, only for a large corpus
# TREEBANK                   Trees in the source language, for the parser to learn from too
# PREORDER                   A rule file, or a name from `treemt preorder rules`: puts the
#                            source into the target's order first
# ROLES                      A folder of `treemt roles`, or `learn` from TREEBANK: marks subjects and
#                            objects for those rules
# ZERO_SUBJECTS              yes or no: whether ROLES also adds the subjects that are left out
# SOURCE_LANGUAGE            A code such as en, eng or en-GB, which also chooses among the languages
# TARGET_LANGUAGE            of CORPUS; by default what CORPUS says, or the suffix of SOURCE or TARGET
# TOKENIZED                  yes or no; by default, told from the punctuation
# BOTH                       yes: also make the opposite model, WORK/reverse/model
# FINAL                      yes: after tuning, train again with the dev set too
# WITH_CORRECTIONS           yes: also train on the corrections that WORK/model has learned
# CONFIG, LM, JOBS           fast, best or a file of settings; an ARPA file; the number of cores
# SEED, TRAIN_SEED           Of tuning; of training
# SHARE                      A folder of builds, from which a stage is taken if one has run it
# SCHEDULER                  The address of a Dask cluster, for extract, train and decode
# READ                       Flags for reading your files: --encoding NAME, --unescape
# CLEAN                      Further flags of `treemt clean`, such as --keep copied
# EXTRACT                    Further flags of `treemt extract`, such as --skip-invalid
#
# `treemt plan` turns these into rules that call treemt. WORK/stages.mk shows each stage's command.

TREEMT ?= treemt
SAMPLE ?= sample
WORK ?= work
CONFIG ?= $(wildcard config.toml)
MULTI30K ?= https://raw.githubusercontent.com/multi30k/dataset/master/data/task1/tok

FILES := CORPUS SOURCE TARGET TREES ANNOTATIONS
VARIABLES := $(FILES) $(FILES:%=DEV_%) $(FILES:%=TEST_%) ALIGN ALIGNER GRAMMAR SAMPLE WORK PARSER STUDENT TREEBANK \
    SOURCE_LANGUAGE TARGET_LANGUAGE TOKENIZED CONFIG LM JOBS READ CLEAN EXTRACT DOMAINS MONOLINGUAL DICTIONARY \
    PREORDER ROLES ZERO_SUBJECTS BOTH FINAL WITH_CORRECTIONS SOURCE_LEXICON TARGET_LEXICON SCHEDULER SEED TRAIN_SEED SHARE \
    $(foreach name,$(DOMAINS),$(addprefix $(name).,$(FILES) $(FILES:%=DEV_%) $(FILES:%=TEST_%) ALIGN))

.PHONY: pipeline multi30k
.NOTPARALLEL:
.SUFFIXES:

pipeline:

ifneq ($(MAKECMDGOALS),multi30k)
  STAGES := $(shell $(TREEMT) plan $(foreach name,$(VARIABLES),'$(name)=$(subst ','\'',$($(name)))'))
  # The name comes spelled as a target, but `include` undoes only the escapes of spaces.
  HASH := \#
  STAGES := $(subst $$$$,$$,$(subst \:,:,$(subst \$(HASH),$(HASH),$(STAGES))))
  include $(or $(STAGES),$(error The pipeline cannot start))
endif

# These rules name WORK unescaped, so they exist only when they may be wanted.
ifneq ($(findstring multi30k,$(MAKECMDGOALS)),)

# MULTI30K is an address or a folder with the dataset's tokenised files, or a copy of its repository.
# Files named train.en, dev.de and so on will do too.
M := $(WORK)/multi30k
public.train := train
public.dev := val
public.test := test_2016_flickr
public = $(public$(addprefix .,$(basename $1))).lc.norm.tok$(suffix $1)
local = $(firstword $(wildcard $(addprefix $(MULTI30K)/,$(call public,$1) data/task1/tok/$(call public,$1) $1)))

$(M)/data/%:
	@mkdir -p $(@D)
	$(if $(findstring ://,$(MULTI30K)),curl -fsSL $(MULTI30K)/$(call public,$*) -o $@.part,\
	    cat $(or $(call local,$*),$(MULTI30K)/$(call public,$*)) > $@.part)
	@mv $@.part $@

multi30k: $(foreach part,train dev test,$(M)/data/$(part).en $(M)/data/$(part).de)
	@$(MAKE) --no-print-directory -f $(firstword $(MAKEFILE_LIST)) pipeline WORK=$(M) READ=--unescape \
	    SOURCE=$(M)/data/train.en DEV_SOURCE=$(M)/data/dev.en TEST_SOURCE=$(M)/data/test.en \
	    TARGET=$(M)/data/train.de DEV_TARGET=$(M)/data/dev.de TEST_TARGET=$(M)/data/test.de
endif
