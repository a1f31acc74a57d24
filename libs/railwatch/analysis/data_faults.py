"""Faults of the data. They go to the operators, and say nothing about the track."""

from railwatch.analysis.advice import Advice, Text

DATA_ADVICE: dict[str, Advice] = {
    "data_gap": Advice(
        Text("Samples are missing", "Пропущено відліки"),
        Text(
            "The recorder dropped samples, or the collector restarted.",
            "Реєстратор втратив відліки або колектор перезапустився.",
        ),
        Text(
            "Look for overruns and restarts in the collector's log.",
            "Пошукайте переповнення та перезапуски в журналі колектора.",
        ),
        "monitoring",
    ),
    "data_invalid": Advice(
        Text("Samples cannot be analysed", "Відліки непридатні для аналізу"),
        Text(
            "The recorder sends values that are not numbers, or a signal that doesn't fit the "
            "channel.",
            "Реєстратор надсилає нечислові значення або сигнал, що не відповідає каналу.",
        ),
        Text(
            "Compare the recorder's format, rate and inputs with the line's configuration.",
            "Звірте формат, частоту дискретизації та входи реєстратора з конфігурацією лінії.",
        ),
        "monitoring",
    ),
    "data_clipped": Advice(
        Text("The input is clipped", "Вхідний сигнал обмежено"),
        Text(
            "The signal exceeds the recorder's range.",
            "Сигнал перевищує діапазон реєстратора.",
        ),
        Text(
            "Lower the input's gain, and correct the channel's scale.",
            "Зменште підсилення входу та виправте масштаб каналу.",
        ),
        "monitoring",
    ),
    "data_clock_step": Advice(
        Text("The collector's clock stepped", "Стрибок годинника колектора"),
        Text(
            "The clock was set by hand, or lost its time source.",
            "Годинник переведено вручну або втрачено джерело часу.",
        ),
        Text(
            "Check time synchronisation on the collector.",
            "Перевірте синхронізацію часу на колекторі.",
        ),
        "monitoring",
    ),
    "data_rate_change": Advice(
        Text("The sampling rate changed", "Змінилася частота дискретизації"),
        Text("The recorder was set up anew.", "Реєстратор переналаштовано."),
        Text(
            "Confirm that the new rate is intended.",
            "Переконайтеся, що нову частоту задано навмисно.",
        ),
        "monitoring",
    ),
}
