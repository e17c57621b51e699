add_unit_tests(whois)
