<s><K><rows>3</rows><data>5 0 3 0 5 2 0 0 1</data></K><D>0.1 0</D></s>
