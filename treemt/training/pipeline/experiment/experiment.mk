# An experiment: every setting, with every seed, on every corpus. `make` ends with a table for each
# corpus. A stage that several runs share is run once, and only what is stale is done again.

# Each is a file settings/NAME.toml. The others are tested against the first.
SETTINGS ?= baseline minimal no-lm
SEEDS ?= 1 2 3
# The seeds are those of tuning. Add --train-seed to train a model for each, too.
SEEDED ?= --seed

# Each corpus has its arguments of `treemt build`, as in:  news.FLAGS = corpora/news-en-de
CORPORA ?= sample
sample.FLAGS ?= --sample sample

# text, markdown or latex; and further flags of `treemt build` and `treemt score`
FORMAT ?= text
BUILD ?= --no-final
SCORE ?= --tokenize auto --metric bleu --metric chrf

TREEMT ?= treemt
WORK ?= runs

# A run is CORPUS/SETTING/SEED, and its folder is under WORK.
RUNS := $(foreach c,$(CORPORA),$(foreach s,$(SETTINGS),$(addprefix $c/$s/,$(SEEDS))))
part = $(word $1,$(subst /, ,$2))

.PHONY: tables $(RUNS) $(CORPORA:%=table-%)
.NOTPARALLEL:
.SUFFIXES:

tables: $(RUNS) $(CORPORA:%=table-%)

$(RUNS):
	@echo "Run $@" >&2
	@$(TREEMT) build $(or $($(call part,1,$@).FLAGS),$(error Give $(call part,1,$@).FLAGS)) $(BUILD) \
	    --config settings/$(call part,2,$@).toml $(addsuffix =$(call part,3,$@),$(SEEDED)) \
	    --share $(WORK) --out $(WORK)/$@ > /dev/null

$(CORPORA:%=table-%): table-%: $(RUNS)
	@echo; echo "$*"; echo
	@$(TREEMT) score $(SCORE) --format $(FORMAT) \
	    --reference $(WORK)/$*/$(firstword $(SETTINGS))/$(firstword $(SEEDS))/test.reference \
	    $(foreach s,$(SETTINGS),$(foreach n,$(SEEDS),--system $s=$(WORK)/$*/$s/$n/test.out))
