# From parallel text to a tuned, scored model. Only what is stale is done again.
#
#   make pipeline                                   on the sample corpus
#   make pipeline SOURCE=all.en TARGET=all.de WORK=en-de PARSER=en_core_web_sm
#   make multi30k
#
# SOURCE, TARGET             Text, a sentence a line, raw or tokenised
# DEV_SOURCE, DEV_TARGET     Held out of the above if not given; likewise TEST_SOURCE, TEST_TARGET
# TREES, ANNOTATIONS         Your own parses of SOURCE; likewise DEV_TREES, TEST_ANNOTATIONS and so on
# ALIGN                      Your own links
# WORK                       The folder for all that is made
# PARSER                     A spaCy model for the source language: a name or a folder
# TARGET_LANGUAGE            For the tokeniser; by default, the two-letter suffix of TARGET
# TOKENIZED                  yes or no; by default, told from the punctuation
# CONFIG, LM, JOBS           Settings; an ARPA file; the number of cores
# READ                       Flags for reading your files: --encoding NAME, --unescape
# EXTRACT                    Further flags of `treemt extract`, such as --skip-invalid
#
# make cannot handle a space in a path.

TREEMT ?= treemt
SAMPLE ?= sample
WORK ?= work
PARSER ?= en_core_web_sm
CONFIG ?= $(wildcard config.toml)
MULTI30K ?= https://raw.githubusercontent.com/multi30k/dataset/master/data/task1/tok

.PHONY: pipeline multi30k
.DELETE_ON_ERROR:
.NOTPARALLEL:
.SUFFIXES:

ifeq ($(SOURCE)$(TARGET)$(TREES),)
  TREES := $(SAMPLE)/train.en.tree
  ANNOTATIONS := $(SAMPLE)/train.en.conllu
  TARGET := $(SAMPLE)/train.de
  ALIGN := $(SAMPLE)/train.align
  DEV_TREES := $(SAMPLE)/dev.en.tree
  DEV_ANNOTATIONS := $(SAMPLE)/dev.en.conllu
  DEV_TARGET := $(SAMPLE)/dev.de
  TEST_TREES := $(SAMPLE)/test.en.tree
  TEST_ANNOTATIONS := $(SAMPLE)/test.en.conllu
  TEST_TARGET := $(SAMPLE)/test.de
endif

# The files of each part, as train.source, dev.trees and so on.
ROLES := source target trees annotations align
train.source := $(SOURCE)
train.target := $(TARGET)
train.trees := $(TREES)
train.annotations := $(ANNOTATIONS)
train.align := $(ALIGN)
dev.source := $(DEV_SOURCE)
dev.target := $(DEV_TARGET)
dev.trees := $(DEV_TREES)
dev.annotations := $(DEV_ANNOTATIONS)
test.source := $(TEST_SOURCE)
test.target := $(TEST_TARGET)
test.trees := $(TEST_TREES)
test.annotations := $(TEST_ANNOTATIONS)

given = $(foreach role,$(ROLES),$($1.$(role)))
HELD_OUT := $(strip $(foreach part,dev test,$(if $(strip $(call given,$(part))),,$(part))))
$(foreach part,$(filter-out $(HELD_OUT),train dev test),\
  $(if $(and $($(part).source)$($(part).trees),$($(part).target)),,\
    $(error The $(part) set needs both sides: give its SOURCE (or TREES) and its TARGET)))
$(foreach file,$(foreach part,train dev test,$(call given,$(part))) $(CONFIG) $(LM),\
  $(if $(wildcard $(file)),,$(error There is no file $(file). Paths start from $(CURDIR))))

SUFFIX := $(subst .,,$(suffix $(patsubst %.gz,%,$(patsubst %.txt,%,$(TARGET)))))
TARGET_LANGUAGE ?= $(shell echo '$(SUFFIX)' | grep -x '[a-z][a-z]')
TOKENIZED ?= $(if $(ALIGN),yes)
flag = $(if $2,$1 $2)
tokenized := $(if $(TOKENIZED),$(if $(filter no 0 false,$(TOKENIZED)),--raw,--tokenized))
language := $(call flag,--target-language,$(TARGET_LANGUAGE))
config := $(call flag,--config,$(CONFIG))
jobs := $(call flag,--jobs,$(JOBS))
encoding := $(filter-out --unescape,$(READ))

# A file that changes only when a stage's flags do, so that new flags make the stage stale.
record = mkdir -p $(WORK)/flags && echo '$2' | cmp -s - $(WORK)/flags/$1 || echo '$2' > $(WORK)/flags/$1
flags = $(WORK)/flags/$1$(shell $(call record,$1,$(strip $2)))

pipeline: $(WORK)/test.score
	@echo "The model is $(WORK)/model. On the test set:"
	@cat $<

ifneq ($(HELD_OUT),)
  SPLIT_ROLES := $(foreach role,$(ROLES),$(if $(train.$(role)),$(role)))
  SPLIT := $(foreach role,$(SPLIT_ROLES),--$(role) $(train.$(role))) $(encoding) \
      $(foreach part,$(filter-out $(HELD_OUT),dev test),--$(part) 0)
  $(WORK)/parts/done: $(call given,train) $(call flags,split,$(SPLIT))
	$(TREEMT) split $(strip $(SPLIT)) --out $(@D)
	@touch $@
  $(WORK)/parts/%: $(WORK)/parts/done
	@touch -c $@
  .PRECIOUS: $(WORK)/parts/%
  $(foreach part,train $(HELD_OUT),$(foreach role,$(SPLIT_ROLES),\
    $(eval $(part).$(role) := $(WORK)/parts/$(part).$(role))))
endif

# What treemt has written is UTF-8.
reading = $(if $(filter $(WORK)/parts/%,$1),$(filter --unescape,$(READ)),$(READ))
trees = $(or $($1.trees),$(WORK)/$1.conllu)
tree_files = $(call trees,$1) $($1.annotations)
tree_flags = $(strip $(call trees,$1) $(call flag,--annotations,$($1.annotations)) \
    $(if $($1.trees),$(call reading,$($1.trees))))

define prepare
$(WORK)/$1.conllu: $($1.source) $(call flags,parse-$1,$($1.source) $(PARSER) $(tokenized) $(READ))
	$$(TREEMT) parse $$(strip $$< --model $(PARSER) $(tokenized) $(call reading,$($1.source)) $(jobs)) --out $$@

$(WORK)/$1.target: $($1.target) $2 $(call flags,tokenize-$1,$($1.target) $(language) $(tokenized) $(READ))
	$$(TREEMT) tokenize $$(strip $$< $(language) $(tokenized) $(call flag,--case-like,$2) \
	    $(call reading,$($1.target)) $(jobs)) --out $$@
endef
$(eval $(call prepare,train))
$(foreach part,dev test,$(eval $(call prepare,$(part),$(WORK)/train.target)))

ALIGNING := --trees $(call trees,train) --target $(WORK)/train.target
$(WORK)/train.align: $(call trees,train) $(WORK)/train.target $(call flags,align,$(ALIGNING))
	$(TREEMT) align $(ALIGNING) $(jobs) --out $@

LINKS := $(or $(train.align),$(WORK)/train.align)
EXTRACTING := $(strip --trees $(call tree_flags,train) --target $(WORK)/train.target --align $(LINKS) \
    $(config) $(EXTRACT))
$(WORK)/extraction/manifest.json: $(call tree_files,train) $(WORK)/train.target $(LINKS) $(CONFIG) \
        $(call flags,extract,$(EXTRACTING))
	$(TREEMT) extract $(EXTRACTING) $(jobs) --out $(@D)

TRAINING := $(strip $(config) $(call flag,--lm,$(LM)) $(language))
$(WORK)/model/manifest.json: $(WORK)/extraction/manifest.json $(LM) $(call flags,train,$(TRAINING))
	$(TREEMT) train $(<D) $(TRAINING) $(jobs) --out $(@D)

TUNING := --trees $(call tree_flags,dev) --reference $(WORK)/dev.target
$(WORK)/model/weights.toml: $(WORK)/model/manifest.json $(call tree_files,dev) $(WORK)/dev.target \
        $(call flags,tune,$(TUNING))
	$(TREEMT) tune $(@D) $(TUNING) $(jobs)

$(WORK)/test.out: $(WORK)/model/weights.toml $(call tree_files,test) \
        $(call flags,decode,$(call tree_flags,test))
	$(TREEMT) decode $(<D) $(call tree_flags,test) $(jobs) > $@.part
	@mv $@.part $@

$(WORK)/test.score: $(WORK)/test.out $(WORK)/test.target
	$(TREEMT) score $< --reference $(WORK)/test.target > $@.part
	@mv $@.part $@

.PRECIOUS: $(WORK)/%/manifest.json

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
