"""The protocol's phrases and the crew's advice, in English and Ukrainian."""

from railwatch.analysis.advice import Advice, Language, Text

_PHRASES = {
    "green": Text("green", "зелений"),
    "yellow": Text("yellow", "жовтий"),
    "red_yellow": Text("red-yellow", "червоно-жовтий"),
    "red": Text("red", "червоний"),
    "white": Text("white", "білий"),
    "none": Text("no code", "немає коду"),
    "red_or_white": Text("red or white", "червоний або білий"),
    "s": Text("s", "с"),
    "a": Text("A", "А"),
    "hz": Text("Hz", "Гц"),
    "kpt5": Text("KPT-5", "КПТ-5"),
    "kpt7": Text("KPT-7", "КПТ-7"),
    # Findings.
    "wrong_lamp": Text(
        "The {shown} lamp was lit when the cab signal should have shown {lamp}.",
        "Горів {shown} вогонь, коли мав горіти {lamp}.",
    ),
    "two_lamps": Text(
        "The {shown} lamp stayed lit together with the {lamp} one.",
        "{shown} вогонь горів одночасно з іншим, коли мав горіти лише {lamp}.",
    ),
    "no_change": Text(
        "The cab signal stayed {shown} and never changed to {lamp}.",
        "На світлофорі залишився {shown} вогонь; {lamp} так і не загорівся.",
    ),
    "dark": Text(
        "No lamp was lit when the cab signal should have shown {lamp}.",
        "Світлофор був темний, коли мав горіти {lamp} вогонь.",
    ),
    "slow_change": Text(
        "The {lamp} lamp lit {delay:.3f} s after the code changed; at most {limit:g} s is allowed.",
        "{lamp} вогонь загорівся через {delay:.3f} с після зміни коду; дозволено до {limit:g} с.",
    ),
    "still_waiting": Text(
        "The {lamp} lamp had not lit {delay:.3f} s after the code changed, where the signal ends.",
        "{lamp} вогонь не загорівся за {delay:.3f} с після зміни коду; далі запис обривається.",
    ),
    "flash": Text(
        "The {lamp} lamp flashed for {ms:.0f} ms.", "Проблиск: {lamp} вогонь на {ms:.0f} мс."
    ),
    "dip": Text(
        "The {lamp} lamp went out for {ms:.0f} ms.", "{lamp} вогонь згасав на {ms:.0f} мс."
    ),
    "loop_current": Text(
        "The loop carried {current:.2f} A, where a test calls for {low:.2f} to {high:.2f} A. "
        "If the scale is right, adjust the loop and repeat the test.",
        "Струм у шлейфі {current:.2f} А, а для перевірки потрібно від {low:.2f} до {high:.2f} А. "
        "Якщо масштаб правильний, відрегулюйте шлейф і повторіть перевірку.",
    ),
    # Why a test is incomplete.
    "no_test": Text("no code was read in the loop", "у шлейфі не розпізнано жодного коду"),
    "why_unreadable": Text(
        "the code in the loop could not be read in one of its steps",
        "на одному з кроків код у шлейфі не розпізнано",
    ),
    "why_stopped": Text("it stops before its programme ends", "вона обривається до кінця програми"),
    "why_programme": Text(
        "it does not hold the steps of the given programme", "у ній немає кроків заданої програми"
    ),
    "why_lamps": Text("these lamps were not tested: {lamps}", "не перевірено вогні: {lamps}"),
    "why_data": Text(
        "a part of the recording is missing, invalid or clipped",
        "частину запису втрачено, пошкоджено або обмежено за амплітудою",
    ),
    # The protocol.
    "title": Text(
        "ALSN cab signal test protocol", "Протокол перевірки локомотивних пристроїв АЛСН"
    ),
    "pass": Text("PASS", "ПЕРЕВІРКУ ПРОЙДЕНО"),
    "fail": Text("FAIL", "ПЕРЕВІРКУ НЕ ПРОЙДЕНО"),
    "passed": Text(
        "The cab signal showed the right aspect in time in all {steps} steps, with no flash.",
        "На всіх кроках ({steps}) світлофор вчасно показав правильний вогонь, без проблисків.",
    ),
    "faults": Text("The cab signal failed: {faults}.", "Виявлено несправності: {faults}."),
    "incomplete": Text("The test is incomplete: {why}.", "Перевірка неповна: {why}."),
    "locomotive": Text("Locomotive", "Локомотив"),
    "not_given": Text("not given", "не вказано"),
    "tested_at": Text("Time of the test", "Час перевірки"),
    "loop_code": Text("Code in the loop", "Код у шлейфі"),
    "current": Text("Loop current", "Струм у шлейфі"),
    "longest_delay": Text("Longest delay", "Найбільша затримка"),
    "allowed": Text("{value}, allowed {limit}", "{value}, дозволено {limit}"),
    "flashes": Text("Flashes of {ms:g} ms or more", "Проблиски від {ms:g} мс"),
    "steps": Text("Steps", "Кроки перевірки"),
    "start": Text("Start, s", "Початок, с"),
    "code": Text("Code", "Код"),
    "lamp": Text("Lamp", "Вогонь"),
    "unlit": Text("dark", "темно"),
    "instead": Text("{shown} (due: {due})", "{shown} (треба: {due})"),
    "delay": Text("Delay, s", "Затримка, с"),
    "duration": Text("Lit for, s", "Горіння, с"),
    "brightness": Text("Brightness", "Яскравість"),
    "result": Text("Result", "Результат"),
    "result_ok": Text("✓ right", "✓ норма"),
    "result_wrong_aspect": Text("✕ wrong aspect", "✕ хибний вогонь"),
    "result_slow_change": Text("✕ slow", "✕ запізнення"),
    "result_flash": Text("✕ flash", "✕ проблиск"),
    "result_too_short": Text("– too short", "– закороткий"),
    "result_unreadable": Text("? unreadable", "? не розпізнано"),
}

ADVICE = {
    "wrong_aspect": Advice(
        Text("Wrong aspect", "Хибне показання світлофора"),
        Text(
            "The decoder's counting or aspect relays, or the wiring to the cab signal.",
            "Лічильні чи сигнальні реле дешифратора або проводка до локомотивного світлофора.",
        ),
        Text(
            "Check that each detector sits on its own lamp, then replace the decoder and retest.",
            "Переконайтеся, що кожен фотоприймач стоїть на своєму вогні; потім замініть "
            "дешифратор і повторіть перевірку.",
        ),
        "signalling",
    ),
    "wrong_aspect.no_change": Advice(
        Text("The aspect did not change", "Показання не змінилося"),
        Text(
            "The amplifier is not sensitive enough, a coil is open or too high, or a relay sticks.",
            "Недостатня чутливість підсилювача, обрив чи завелика висота котушки "
            "або залипання реле.",
        ),
        Text(
            "Measure the coils' voltage over the loop and the amplifier's sensitivity.",
            "Виміряйте напругу приймальних котушок над шлейфом і чутливість підсилювача.",
        ),
        "signalling",
    ),
    "wrong_aspect.dark": Advice(
        Text("The cab signal was dark", "Темний локомотивний світлофор"),
        Text(
            "A lamp is burnt out, its circuit is open, or the detector's hood slipped.",
            "Перегоріла лампа, обірване її коло або зсунувся кожух фотоприймача.",
        ),
        Text(
            "Check the hood, then the lamp, its holder and the supply.",
            "Перевірте кожух, потім лампу, її патрон і живлення.",
        ),
        "signalling",
    ),
    "slow_change": Advice(
        Text("Slow change of aspect", "Запізнення зміни показання"),
        Text(
            "The decoder's delay is out of adjustment, or it misses some cycles of the code.",
            "Розрегульоване сповільнення дешифратора, або він пропускає частину циклів коду.",
        ),
        Text(
            "Check the decoder's delay relay, its capacitors and the supply voltage.",
            "Перевірте реле сповільнення дешифратора, його конденсатори та напругу живлення.",
        ),
        "signalling",
    ),
    "flash": Advice(
        Text("Flash", "Проблиск"),
        Text(
            "A poor contact, or the decoder loses the code for a moment.",
            "Ненадійний контакт або короткочасна втрата коду дешифратором.",
        ),
        Text(
            "Check the relay contacts, the plugs and the coils' wiring.",
            "Перевірте контакти реле, штепсельні з'єднання та проводку котушок.",
        ),
        "signalling",
    ),
}


def say(name: str, language: Language, **values: object) -> str:
    """Return a phrase with its blanks filled in. A whole sentence starts with a capital."""
    phrase = _PHRASES[name][language].format(**values)
    return phrase[0].upper() + phrase[1:] if phrase.endswith(".") else phrase
