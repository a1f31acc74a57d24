"""What a crew is told about each ALSN finding."""

from railwatch.analysis.advice import Advice, Text

ADVICE = {
    "current_low": Advice(
        Text("Low ALSN code current", "Занижений кодовий струм АЛСН"),
        Text(
            "The feed is set too low for the ballast, or a rail bond or jumper has a poor contact.",
            "Напруга кодування замала для стану баласту, "
            "або поганий контакт рейкового з'єднувача чи перемички.",
        ),
        Text(
            "Measure the current under a test shunt at the entry end; check the bonds, "
            "then adjust the code transformer.",
            "Виміряйте струм під випробувальним шунтом на вхідному кінці; перевірте з'єднувачі, "
            "потім відрегулюйте кодовий трансформатор.",
        ),
        "signalling",
    ),
    "current_high": Advice(
        Text("High ALSN code current", "Завищений кодовий струм АЛСН"),
        Text(
            "The feed is set too high, or its limiting resistor or reactor is shorted.",
            "Напруга кодування завелика, або закорочено обмежувальний резистор чи реактор.",
        ),
        Text(
            "Check the limiter at the feed end, and the feed voltage against the adjustment table.",
            "Перевірте обмежувач на живильному кінці та напругу за регулювальною таблицею.",
        ),
        "signalling",
    ),
    "timing": Advice(
        Text("ALSN code timing out of limits", "Часові параметри коду АЛСН поза нормою"),
        Text(
            "The transmitter relay or the code transmitter's contacts are worn or "
            "out of adjustment.",
            "Трансмітерне реле або контакти кодового трансмітера зношені чи розрегульовані.",
        ),
        Text(
            "Time the first interval at the transmitter and after its relay; "
            "adjust or replace whichever distorts it.",
            "Виміряйте перший інтервал на трансмітері та після реле; "
            "відрегулюйте або замініть прилад, що його спотворює.",
        ),
        "signalling",
    ),
    "code_gap": Advice(
        Text("Break in ALSN coding", "Перерва в кодуванні АЛСН"),
        Text(
            "The transmitter or its relay stopped, coding switches on late, "
            "or the feed circuit is open.",
            "Зупинився трансмітер чи його реле, кодування вмикається із запізненням, "
            "або обірвано коло живлення.",
        ),
        Text(
            "Check that the transmitter runs and its relay follows, "
            "then the fuse and the relay that switches coding on.",
            "Перевірте роботу трансмітера та його реле, потім запобіжник і кодововмикальне реле.",
        ),
        "signalling",
    ),
    "cab_failure": Advice(
        Text("Cab signal would fail", "Можливий збій локомотивного світлофора"),
        Text(
            "Interference, low current, bad timing or a break kept the code from a "
            "conventional receiver.",
            "Через заваду, низький струм, "
            "спотворення чи перерву типовий приймач не розпізнав би код.",
        ),
        Text(
            "Start with the other findings on this section at the same time: they give the cause.",
            "Почніть з інших зауважень на цій ділянці за той самий час: вони вказують причину.",
        ),
        "signalling",
    ),
    "interference": Advice(
        Text("Interference with the ALSN code", "Завада коду АЛСН"),
        Text(
            "Foreign current in the rails, or a field near them.",
            "Сторонній струм у рейках або поле поблизу них.",
        ),
        Text(
            "Look at the waveform, and at whether it recurs here.",
            "Перегляньте осцилограму та перевірте, чи завада тут повторюється.",
        ),
        "signalling",
    ),
    "interference.power_line": Advice(
        Text("Power-line interference with ALSN", "Завада АЛСН від лінії електропередачі"),
        Text(
            "A power line crosses or runs beside the track, or mains current leaks into the rails.",
            "Лінія електропередачі перетинає колію чи йде поруч, "
            "або в рейки потрапляє струм мережі.",
        ),
        Text(
            "Find the crossing; raise the code current there within its limit, "
            "or fit a compensating loop.",
            "Знайдіть місце перетину; підвищте там кодовий струм у межах норми або "
            "укладіть компенсувальний шлейф.",
        ),
        "signalling",
    ),
    "interference.magnetisation": Advice(
        Text("Magnetised rail disturbs ALSN", "Завада АЛСН від намагнічених рейок"),
        Text(
            "A joint, a switch or spare rails lying in the track are magnetised.",
            "Намагнічені стик, стрілка або запасні рейки, укладені в колії.",
        ),
        Text(
            "Measure the field at the joints and switches here; demagnetise them, "
            "and move spare rails away.",
            "Виміряйте поле на стиках і стрілках у цьому місці; "
            "розмагнітьте їх і приберіть запасні рейки.",
        ),
        "track",
    ),
    "interference.traction": Advice(
        Text("Traction current disturbs ALSN", "Завада АЛСН від тягового струму"),
        Text(
            "The return current is unequal in the two rails.",
            "Зворотний тяговий струм у двох рейках неоднаковий.",
        ),
        Text(
            "Measure the asymmetry; check impedance-bond jumpers, "
            "rail bonds and the spark gaps of mast earths.",
            "Виміряйте асиметрію; перевірте дросельні перемички, "
            "з'єднувачі та іскрові проміжки заземлень опор.",
        ),
        "power",
    ),
    "interference.burst": Advice(
        Text("Burst of interference with ALSN", "Імпульсна завада АЛСН"),
        Text(
            "Switching in the traction supply or on a locomotive, or an arcing pantograph.",
            "Комутація в тяговій мережі чи на локомотиві або іскріння струмоприймача.",
        ),
        Text(
            "Compare the time with the substation's switching log; if it recurs, "
            "inspect the contact wire and bonds.",
            "Зіставте час із журналом перемикань підстанції; якщо повторюється, "
            "огляньте контактний провід і з'єднувачі.",
        ),
        "power",
    ),
    "interference.noise": Advice(
        Text("Broadband noise on ALSN", "Широкосмуговий шум у каналі АЛСН"),
        Text(
            "A sparking contact, a converter nearby, or a poorly screened sensor cable.",
            "Іскріння контакту, перетворювач поблизу або погано екранований кабель датчика.",
        ),
        Text(
            "Check the sensor's cable and screen, then the feed's contacts.",
            "Перевірте кабель і екран датчика, потім контакти живильного кінця.",
        ),
        "signalling",
    ),
}
