// Applies the dropping policies to the replies that hold words and no objects: the prefixes of
// `!g`, `!6`, `!a` and `!i`, and the origins of `!r...,o`.
#pragma once

#include <memory>

#include "proxy/lists/lookups.h"

namespace rpslsig::proxy {

// The upstream's answer to `query`, less what the route objects behind it do not bear out.
absl::StatusOr<std::shared_ptr<const Answer>> FilterList(Runtime& runtime,
                                                         const whois::Selection& selection,
                                                         const whois::Query& query);

// The same for an answer that `lookups` has led to, and then remembers.
absl::StatusOr<std::shared_ptr<const Answer>> FilterAnswer(Runtime& runtime, Lookups& lookups,
                                                           const whois::Query& query,
                                                           const Answer& answer);

// An error for an F reply to a list query that has nothing wrong with it. bgpq4 would take that for
// an empty list, and exit with 0.
absl::Status CheckListReply(const whois::Query& query, string_view head);

}  // namespace rpslsig::proxy
