add_unit_tests(rpsl policy test_pki)
