"""What a crew is told about a tonal circuit's findings."""

from railwatch.analysis.advice import Advice, Text

ADVICE = {
    "occupied": Advice(
        Text("Section occupied", "Ділянка зайнята"),
        Text(
            "A train. With no train there: a broken rail, a short or a dead generator.",
            "Поїзд. Якщо поїзда немає: злам рейки, коротке замикання або відмова генератора.",
        ),
        Text(
            "Nothing, unless the dispatcher shows no train there.",
            "Нічого, якщо диспетчер підтверджує, що там поїзд.",
        ),
        "signalling",
    ),
    "level_low": Advice(
        Text("Low receiver level", "Низька напруга на приймачі"),
        Text(
            "Wet or dirty ballast, a poor bond or jumper, or a detuned track filter.",
            "Мокрий чи забруднений баласт, поганий з'єднувач або перемичка, розладнаний фільтр.",
        ),
        Text(
            "Compare the generator's and the filter's output with the adjustment table, then "
            "walk the bonds and jumpers.",
            "Порівняйте напругу генератора й фільтра з регулювальною таблицею, потім огляньте "
            "з'єднувачі та перемички.",
        ),
        "signalling",
    ),
    "level_high": Advice(
        Text("High receiver level", "Завищена напруга на приймачі"),
        Text(
            "The feed was raised for wet ballast and left so, or the generator is set wrongly.",
            "Напругу підняли за мокрого баласту й не знизили, або генератор хибно налаштовано.",
        ),
        Text(
            "Set the generator to the adjustment table, then try the test shunt.",
            "Налаштуйте генератор за регулювальною таблицею та перевірте шунтову чутливість.",
        ),
        "signalling",
    ),
    "residual_high": Advice(
        Text("Poor shunt", "Завищена залишкова напруга"),
        Text(
            "Rust, sand or leaves on the rails, or too high a feed. With no train there: a bond "
            "or jumper that has just failed.",
            "Іржа, пісок чи листя на рейках або завищена напруга живлення. Якщо поїзда немає: "
            "щойно пошкоджений з'єднувач чи перемичка.",
        ),
        Text(
            "Tell the dispatcher. Measure the residual voltage with the 0.06 Ω test shunt and "
            "look at the rail heads.",
            "Повідомте диспетчера. Виміряйте залишкову напругу з шунтом 0,06 Ом та огляньте "
            "головки рейок.",
        ),
        "signalling",
    ),
    "beat": Advice(
        Text("Beat on the carrier", "Биття на несучій частоті"),
        Text(
            "A traction harmonic or a stray generator at the section's own frequency.",
            "Гармоніка тягового струму або сторонній генератор на частоті цього кола.",
        ),
        Text(
            "Switch the section's generator off and measure what stays at the receiver; check "
            "the impedance bonds and the cable's insulation.",
            "Вимкніть генератор кола й виміряйте, що лишається на приймачі; перевірте "
            "дросель-трансформатори та ізоляцію кабелю.",
        ),
        "signalling",
    ),
    "pulses_lost": Advice(
        Text("Pulses lost or weak", "Втрачені або ослаблені імпульси"),
        Text(
            "A loose contact in the feed or a jumper, or a failing generator.",
            "Ненадійний контакт у колі живлення чи перемичці або несправний генератор.",
        ),
        Text(
            "Watch the generator's output on an oscilloscope, then tap the plugs and jumpers.",
            "Перевірте вихід генератора осцилографом, потім простукайте штепселі та перемички.",
        ),
        "signalling",
    ),
    "extra_pulses": Advice(
        Text("Signal in the pauses", "Надлишкові імпульси в паузах"),
        Text(
            "The generator's modulator is failing, or a circuit on the same carrier leaks in.",
            "Несправний модулятор генератора або проникає сигнал кола з тією самою несучою.",
        ),
        Text(
            "Look at the pauses at the generator's output. If they are clean, test the cable's "
            "insulation between pairs.",
            "Перегляньте паузи на виході генератора. Якщо вони чисті, перевірте ізоляцію між "
            "парами кабелю.",
        ),
        "signalling",
    ),
    "interference": Advice(
        Text("Lasting interference", "Тривала завада"),
        Text(
            "Traction harmonics through unequal rails, or a converter nearby.",
            "Гармоніки тягового струму через асиметрію рейок або перетворювач поблизу.",
        ),
        Text(
            "Measure the traction current in both rails, and check the impedance bonds.",
            "Виміряйте тяговий струм в обох рейках і перевірте дросель-трансформатори.",
        ),
        "signalling",
    ),
    "spikes": Advice(
        Text("Sharp spikes", "Гострі імпульсні завади"),
        Text(
            "Arcing at a bond or the contact wire, or a surge arrester that breaks down.",
            "Іскріння на з'єднувачі чи контактному проводі або пробій розрядника.",
        ),
        Text(
            "Check the surge arresters, the spark gaps and the traction bonds.",
            "Перевірте розрядники, іскрові проміжки й тягові з'єднувачі.",
        ),
        "signalling",
    ),
}
