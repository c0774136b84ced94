// N-grams that can be counted one sentence at a time, and mixed with a trained model's scores.
//
// Each order n has a share a, and takes a * seen / (seen + NOVELTY * kinds) of the probability after
// a context that was `seen` so often, before so many `kinds` of word. The model keeps the rest.
#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

// Numbers for 64-bit keys, by open addressing.
class KeyNumbers {
    struct Slot {
        uint64_t key;
        uint32_t stored;  // the number plus 1, or 0 if the slot is free
    };
    std::vector<Slot> slots = std::vector<Slot>(16);
    size_t used = 0;

    size_t place(uint64_t key) const {
        size_t at = ((key ^ key >> 32) * 0x9E3779B97F4A7C15ULL >> 32) & (slots.size() - 1);
        while (slots[at].stored && slots[at].key != key) at = (at + 1) & (slots.size() - 1);
        return at;
    }

  public:
    uint32_t find(uint64_t key, uint32_t missing) const {
        const uint32_t stored = slots[place(key)].stored;
        return stored ? stored - 1 : missing;
    }

    // The key's number, which is `next` if the key is new.
    uint32_t insert(uint64_t key, uint32_t next) {
        if (3 * used > 2 * slots.size()) {
            std::vector<Slot> old(4 * slots.size());
            old.swap(slots);
            for (const Slot &slot : old)
                if (slot.stored) slots[place(slot.key)] = slot;
        }
        Slot &slot = slots[place(key)];
        if (!slot.stored) slot = Slot{key, next + 1}, used++;
        return slot.stored - 1;
    }
};

struct RecentCounts {
    static const int ORDER = 4;
    static const uint32_t ENTRY = 0x3FFFFFFF, OPEN = 0x40000000;  // as in automaton.pxd
    struct Entry {
        uint32_t suffix, length, count, seen, kinds;
        // Of a unigram: the highest part of each order's share that any context has given it.
        std::array<float, ORDER> ceilings;
    };
    std::vector<Entry> entries{Entry{}};  // the first is the empty context
    KeyNumbers children;
    std::array<double, ORDER> shares{};
    double novelty = 1;

    static uint64_t key_of(uint32_t entry, uint64_t word) { return word + entry * 0x9E3779B97F4A7C15ULL; }

    uint32_t child(uint32_t entry, uint64_t word) const {
        return children.find(key_of(entry, word), 0);
    }

    double mass(const Entry &context) const { return context.seen + novelty * context.kinds; }

    // The first word is only a context.
    void add(const uint64_t *words, size_t size) {
        std::array<uint32_t, ORDER + 1> contexts{}, grams{};  // by length
        for (size_t i = 0; i < size; i++, contexts = grams) {
            for (uint32_t n = 0; n < ORDER && n <= i; n++) {
                grams[n + 1] = children.insert(key_of(contexts[n], words[i]), entries.size());
                if (grams[n + 1] == entries.size()) entries.push_back(Entry{grams[n], n + 1, 0, 0, 0, {}});
                Entry &context = entries[contexts[n]], &gram = entries[grams[n + 1]];
                if (!i) continue;
                context.seen++, context.kinds += !gram.count++;
                float &ceiling = entries[grams[1]].ceilings[n];
                ceiling = std::max(ceiling, float(gram.count / mass(context)) * 1.000001f);
            }
        }
    }

    // Moves the state over a word whose log10 probability in the model is `score`, and returns the
    // mixed one. In an open context, `guess` is 1 for an upper bound and 2 for a lower one.
    double advance(uint32_t *state, uint64_t word, int guess, double score) const {
        const uint32_t longest = *state & ENTRY, unigram = child(0, word);
        const bool was_open = *state & OPEN;
        uint32_t next = 0;
        double own = 0, taken = 0;
        for (uint32_t at = longest;; at = entries[at].suffix) {
            const Entry &context = entries[at];
            const uint32_t gram = at && unigram ? child(at, word) : unigram;
            if (context.seen) {
                const double unit = shares[context.length] / mass(context);
                taken += unit * context.seen, own += unit * entries[gram].count;
            }
            next = next ? next : gram;
            if (!at) break;
        }
        const uint32_t length = entries[next].length;
        const bool direct = length > entries[longest].length;
        for (int n = entries[longest].length + 1; was_open && n < ORDER; n++) {
            if (guess == 1 && direct) own += shares[n] * entries[unigram].ceilings[n];
            if (guess == 2) taken += shares[n];
        }
        *state = length < ORDER ? next : entries[next].suffix;
        if (was_open && direct && length < ORDER - 1) *state |= OPEN;
        return std::log10(own + (1 - taken) * std::pow(10.0, score));
    }
};

// Numbers the pairs of a model's state and one of these counts, so that they fit in one state.
struct StatePairs {
    std::vector<uint64_t> pairs;
    KeyNumbers numbers;

    uint32_t join(uint32_t first, uint32_t second) {
        const uint64_t pair = uint64_t(first) << 32 | second;
        const uint32_t number = numbers.insert(pair, pairs.size());
        if (number == pairs.size()) pairs.push_back(pair);
        return number | ((first | second) & RecentCounts::OPEN);
    }

    void split(uint32_t state, uint32_t *first, uint32_t *second) const {
        const uint64_t pair = pairs[state & RecentCounts::ENTRY];
        *first = pair >> 32, *second = uint32_t(pair);
    }
};
