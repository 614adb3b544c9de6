# Counts the results in a log of cargo's tests or TAP. Prints: passed failed skipped.
/^test result: / { passed += $4; failed += $6; skipped += $8 }
/^ok / { if (toupper($0) ~ /# *SKIP/) skipped++; else passed++ }
/^not ok / { failed++ }
END { print passed + 0, failed + 0, skipped + 0 }
