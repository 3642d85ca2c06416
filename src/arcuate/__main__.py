from arcuate.cli import main

raise SystemExit(main())
