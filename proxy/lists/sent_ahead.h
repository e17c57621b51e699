// bgpq4 may send a `!g` or `!6` for each member of a set before it reads a reply. Answered one
// after the other, each would cost a round trip or two to the upstream.
#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "proxy/lists/lookups.h"

namespace rpslsig::proxy {

// Whether it asks for the prefixes of one AS, and every policy lets it.
bool IsListOfOrigin(const whois::Query& query);

// The answers to the first of `queries`, for which IsListOfOrigin holds: as many as fit in
// limits::kListsTogetherBytes, which may be none.
absl::StatusOr<std::deque<std::shared_ptr<const Answer>>> AnswerTogether(
    Runtime& runtime, const whois::Selection& selection, const std::vector<whois::Query>& queries);

}  // namespace rpslsig::proxy
